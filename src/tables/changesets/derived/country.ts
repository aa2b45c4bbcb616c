// Finds the country of a bounding box, using country-coder's borders.
//
// A look-up in that library takes about as long as converting a row. So the world is cut into cells, and those that a
// border touches are marked. All points of any other cell are in the same polygons, and one look-up is enough for all
// of them.
import type * as CountryCoder from "@rapideditor/country-coder";
import { loadCommonJs } from "../../../base/commonjs.js";
import { isValidBox } from "../boxes.js";

/** A country's number is its place in `countryCodes()`, counted from 1. */
const NO_COUNTRY = 0;

/** Far more than rounding can move a point or a border by, in degrees. */
const MARGIN = 1e-9;

/** A box with a longer side than this, in degrees, is too large to count as one location. */
export const LARGE_BOX_DEGREES = 1 + MARGIN;

/** A wider box usually has edits on both sides of the antimeridian, and none near its centre. */
const MAX_BOX_WIDTH = 180;

const CELLS_PER_DEGREE = 8;
const [COLUMNS, ROWS] = [360 * CELLS_PER_DEGREE + 1, 180 * CELLS_PER_DEGREE + 1];
/** A cell contains one of these, or its country's number plus one. */
const [NOT_LOOKED_UP, ON_BORDER] = [0, 0xffff];

let library: typeof CountryCoder | undefined;
let codes: string[] | undefined;
let cells: Uint16Array | undefined;

function coder(): typeof CountryCoder {
  library ??= loadCommonJs<typeof CountryCoder>("@rapideditor/country-coder");
  return library;
}

/** Every code that a changeset can get, sorted. Unions such as EU, and parts such as IC, are never returned. */
export function countryCodes(): readonly string[] {
  codes ??= coder()
    .borders.features.flatMap(({ properties: { iso1A2, level } }) =>
      iso1A2 && !["subterritory", "union", "unitedNations"].includes(level) ? [iso1A2] : [],
    )
    .sort();
  return codes;
}

/** The number of the country at the centre, unless the box is large and has a corner in another. */
export function countryOfBox(west: number, south: number, east: number, north: number): number {
  if (!isValidBox(west, south, east, north) || east - west > MAX_BOX_WIDTH + MARGIN) return NO_COUNTRY;
  const country = countryAt((west + east) / 2, (south + north) / 2);
  if (country === NO_COUNTRY || Math.max(east - west, north - south) <= LARGE_BOX_DEGREES) return country;
  const corners = [countryAt(west, south), countryAt(east, south), countryAt(east, north), countryAt(west, north)];
  return corners.every((corner) => corner === country || corner === NO_COUNTRY) ? country : NO_COUNTRY;
}

function countryAt(lon: number, lat: number): number {
  cells ??= markBorders();
  const cell = rowOf(lat) * COLUMNS + columnOf(lon);
  if (cells[cell] === ON_BORDER) return lookUp(lon, lat);
  if (cells[cell] === NOT_LOOKED_UP) cells[cell] = lookUp(lon, lat) + 1;
  return cells[cell] - 1;
}

function lookUp(lon: number, lat: number): number {
  const code = coder().iso1A2Code([lon, lat], { level: "territory" });
  return code === null ? NO_COUNTRY : countryCodes().indexOf(code) + 1;
}

function columnOf(lon: number): number {
  return Math.max(0, Math.min(COLUMNS - 1, Math.floor((lon + 180) * CELLS_PER_DEGREE)));
}

function rowOf(lat: number): number {
  return Math.max(0, Math.min(ROWS - 1, Math.floor((lat + 90) * CELLS_PER_DEGREE)));
}

function markBorders(): Uint16Array {
  const grid = new Uint16Array(COLUMNS * ROWS);
  for (const { geometry } of coder().borders.features) {
    if (geometry?.type !== "Polygon" && geometry?.type !== "MultiPolygon") continue;
    for (const ring of geometry.type === "Polygon" ? geometry.coordinates : geometry.coordinates.flat()) {
      for (let at = 0; at < ring.length; at++) markSegment(grid, ring[at], ring[(at + 1) % ring.length]);
    }
  }
  return grid;
}

/** In steps of at most a cell, marks each cell that the step's bounding box touches. */
function markSegment(grid: Uint16Array, from: number[], to: number[]): void {
  const width = to[0] - from[0];
  const height = to[1] - from[1];
  const steps = Math.ceil(Math.max(Math.abs(width), Math.abs(height)) * CELLS_PER_DEGREE);
  const reachLon = Math.abs(width) / steps / 2 + MARGIN;
  const reachLat = Math.abs(height) / steps / 2 + MARGIN;
  for (let step = 0.5; step < steps; step++) {
    const lon = from[0] + (width * step) / steps;
    const lat = from[1] + (height * step) / steps;
    for (let row = rowOf(lat - reachLat); row <= rowOf(lat + reachLat); row++) {
      for (let column = columnOf(lon - reachLon); column <= columnOf(lon + reachLon); column++)
        grid[row * COLUMNS + column] = ON_BORDER;
    }
  }
}
