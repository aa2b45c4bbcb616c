// Finds the country of a point. The answer is exactly that of country-coder, which takes as long as converting a row.
//
// scripts/borders.js cuts the world into cells when the package is built. A cell that no border touches has one country.
// In any other cell, a ray to the east counts the edges of each polygon, but only those in the cell's row of the grid.
import { readFileSync } from "node:fs";

export const CELLS_PER_DEGREE = 4;
export const COLUMNS = 360 * CELLS_PER_DEGREE + 1;
export const ROWS = 180 * CELLS_PER_DEGREE + 1;
/** A country's number is its place in `countryCodes()`, counted from 1. */
export const NO_COUNTRY = 0;
export const ON_BORDER = 255;

interface Borders {
  /** For each cell, a country's number or `ON_BORDER`. */
  cells: Uint8Array;
  /** Alternating longitudes and latitudes. */
  vertices: Float64Array;
  /**
   * Where each row's list starts, and then the lists. An edge is the index of its first vertex. A polygon's edges are
   * followed by the complement of its country's number. The first polygon that contains a point decides.
   */
  edges: Int32Array;
}

let codes: string[] | undefined;
let borders: Borders | undefined;

/** Every code that a changeset can get, sorted. Unions such as EU, and parts such as IC, are never returned. */
export function countryCodes(): readonly string[] {
  codes ??= readFileSync(new URL("borders/codes.txt", import.meta.url), "utf8").split(" ");
  return codes;
}

export function countryAt(lon: number, lat: number): number {
  borders ??= {
    cells: new Uint8Array(bytesIn(new URL("borders/cells.bin", import.meta.url))),
    vertices: new Float64Array(bytesIn(new URL("borders/vertices.bin", import.meta.url))),
    edges: new Int32Array(bytesIn(new URL("borders/edges.bin", import.meta.url))),
  };
  const row = Math.floor((lat + 90) * CELLS_PER_DEGREE);
  const country = borders.cells[row * COLUMNS + Math.floor((lon + 180) * CELLS_PER_DEGREE)];
  return country === ON_BORDER ? castRay(borders, row, lon, lat) : country;
}

/** The arithmetic is the same as country-coder's, so a point on a border is rounded to the same side. */
function castRay({ vertices, edges }: Borders, row: number, lon: number, lat: number): number {
  let isInside = false;
  for (let at = edges[row]; at < edges[row + 1]; at++) {
    const edge = edges[at];
    if (edge < 0 && isInside) return ~edge;
    if (edge < 0 || vertices[edge + 1] > lat === vertices[edge + 3] > lat) continue;
    const x = vertices[edge + 2];
    const y = vertices[edge + 3];
    if (lon < ((vertices[edge] - x) * (lat - y)) / (vertices[edge + 1] - y) + x) isInside = !isInside;
  }
  return NO_COUNTRY;
}

function bytesIn(file: URL): ArrayBuffer {
  return new Uint8Array(readFileSync(file)).buffer;
}
