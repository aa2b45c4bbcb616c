import { GeometryBuilder } from "../../columns/geometry.js";
import type { Column } from "../../columns/types.js";
import { locate, type NodeIndex } from "./node-index.js";
import type { ElementType } from "./options.js";
import type { ElementRows } from "./rows.js";

function isOnEarth(lon: number, lat: number): boolean {
  return Math.abs(lon) <= 180 && Math.abs(lat) <= 90;
}

/** A point for a node, a line for a way, and nothing for a relation. */
export function geometriesOf(type: ElementType, rows: ElementRows, index?: NodeIndex): Column[] {
  const builder = new GeometryBuilder(rows.rows, type === "node" ? rows.rows : rows.refs.length);
  if (type === "way") addLines(builder, rows, index);
  for (let row = 0; type !== "way" && row < rows.rows; row++) {
    const point = [rows.lons.values[row], rows.lats.values[row]];
    if (type === "node" && isOnEarth(point[0], point[1])) builder.add("Point", point);
    else builder.addNull();
  }
  return builder.finish();
}

function addLines(builder: GeometryBuilder, rows: ElementRows, index?: NodeIndex): void {
  const [refs, lats, lons] = [rows.refs, rows.refLats, rows.refLons].map(({ values, length }) =>
    values.subarray(0, length),
  );
  if (index) locate(index, refs, lats, lons);
  for (let row = 0, start = 0; row < rows.rows; row++) {
    const end = rows.refEnds.values[row];
    const line: number[] = [];
    for (let at = start; at < end && isOnEarth(lons[at] / 1e7, lats[at] / 1e7); at++)
      line.push(lons[at] / 1e7, lats[at] / 1e7);
    if (end - start >= 2 && line.length === 2 * (end - start)) builder.add("LineString", line);
    else builder.addNull();
    start = end;
  }
}
