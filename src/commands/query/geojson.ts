// A result as a GeoJSON FeatureCollection, with one feature on each line.
import { failure } from "../../base/errors.js";
import { Binary, type Cell, cellJson, cellText } from "../../formats/output/cells.js";
import { BOX_COLUMNS, geometryOfBox } from "../../tables/changesets/boxes.js";
import type { Results } from "./results.js";

/** By their number in WKB, counted from 1. */
const TYPES = ["Point", "LineString", "Polygon"];

export async function* geoJson({ names, chunks, geometryColumn }: Results): AsyncGenerator<string> {
  const used = geometryColumn < 0 ? BOX_COLUMNS.map((side) => names.indexOf(side)) : [geometryColumn];
  const advice = `Select ${BOX_COLUMNS.join(", ")}, or a geometry column.`;
  if (used.includes(-1)) throw failure("usage", "the result has no geometry for GeoJSON", advice);
  function feature(row: Cell[]): string {
    const geometry = geometryColumn < 0 ? fromBox(used.map((index) => row[index])) : fromWkb(row[geometryColumn]);
    const properties = new Map(names.map((name, index) => [name, row[index]]));
    for (const index of used) properties.delete(names[index]);
    return `{"type":"Feature","geometry":${JSON.stringify(geometry)},"properties":${cellJson(properties)}}`;
  }

  yield '{"type":"FeatureCollection","features":[';
  let separator = "\n";
  for await (const rows of chunks) {
    yield separator + rows.map(feature).join(",\n");
    separator = ",\n";
  }
  yield "\n]}\n";
}

function fromBox(sides: Cell[]): object | null {
  const [west, south, east, north] = sides.map((side) => Number(cellText(side)));
  const box = geometryOfBox(west, south, east, north);
  if (!box) return null;
  const points = box.coordinates.flatMap((lon, index, all) => (index % 2 === 0 ? [[lon, all[index + 1]]] : []));
  return { type: box.type, coordinates: { Point: points[0], LineString: points, Polygon: [points] }[box.type] };
}

/** DuckDB's WKB is always little-endian. */
function fromWkb(cell: Cell): object | null {
  if (!(cell instanceof Binary)) return null;
  const bytes = Buffer.from(cell.text, "hex");
  const depth = bytes.readUInt32LE(1) - 1;
  if (!TYPES[depth]) throw failure("failed", "GeoJSON can be written only for 2D points, lines and polygons");
  let at = 5;
  function read(level: number): unknown[] {
    const start = at;
    at += level === 0 ? 16 : 4;
    if (level === 0) return [bytes.readDoubleLE(start), bytes.readDoubleLE(start + 8)];
    return Array.from({ length: bytes.readUInt32LE(start) }, () => read(level - 1));
  }
  const coordinates = read(depth);
  // An empty point has NaN as its coordinates.
  return coordinates.some(Number.isNaN) ? null : { type: TYPES[depth], coordinates };
}
