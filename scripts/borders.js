// Writes country-coder's borders in the form that src/tables/changesets/derived/borders.ts describes and reads.
import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { borders, featuresContaining, iso1A2Code } from "@rapideditor/country-coder";
import { CELLS_PER_DEGREE, COLUMNS, ON_BORDER, ROWS } from "../dist/tables/changesets/derived/borders.js";

const OUT = "dist/tables/changesets/derived/borders";
const LIBRARY = createRequire(import.meta.url).resolve("@rapideditor/country-coder");
/** Far more than rounding can move a point or a border by, in degrees. */
const MARGIN = 1e-9;

const hasCode = ({ properties }) => properties.iso1A2 && properties.level !== "subterritory";
const codes = borders.features
  .filter((feature) => hasCode(feature) && !["union", "unitedNations"].includes(feature.properties.level))
  .map(({ properties }) => properties.iso1A2)
  .sort();
const numberOf = (code) => codes.indexOf(code) + 1;

const columnOf = (lon) => Math.max(0, Math.min(COLUMNS - 1, Math.floor((lon + 180) * CELLS_PER_DEGREE)));
const rowOf = (lat) => Math.max(0, Math.min(ROWS - 1, Math.floor((lat + 90) * CELLS_PER_DEGREE)));

/** Some polygons overlap, so they must be tried in the same order as in the library's own index. */
function polygonsInOrder() {
  const { tree } = createRequire(LIBRARY)("which-polygon")(borders);
  return tree.all().map(({ coords, props }) => ({
    rings: coords,
    country: numberOf(featuresContaining(props.id).find(hasCode)?.properties.iso1A2),
  }));
}

function listEdges(polygons) {
  const vertices = [];
  const rows = Array.from({ length: ROWS }, () => []);
  for (const { rings, country } of polygons) {
    for (const ring of rings) {
      for (const [index, [lon, lat]] of ring.entries()) {
        const [, nextLat] = ring[(index + 1) % ring.length];
        const edge = vertices.push(lon, lat) - 2;
        if (lat === nextLat) continue;
        for (let row = rowOf(Math.min(lat, nextLat)); row <= rowOf(Math.max(lat, nextLat)); row++) rows[row].push(edge);
      }
      vertices.push(...ring[0]);
    }
    for (const row of rows) if (row.at(-1) >= 0) row.push(~country);
  }
  const starts = [ROWS + 1];
  for (const row of rows) starts.push(starts.at(-1) + row.length);
  return { vertices: Float64Array.from(vertices), edges: Int32Array.from([starts, ...rows].flat()) };
}

/** In steps of at most a cell, marks each cell that the step's bounding box touches. */
function markEdge(cells, from, to) {
  const [width, height] = [to[0] - from[0], to[1] - from[1]];
  const steps = Math.ceil(Math.max(Math.abs(width), Math.abs(height)) * CELLS_PER_DEGREE);
  const [reachLon, reachLat] = [width, height].map((size) => Math.abs(size) / steps / 2 + MARGIN);
  for (let step = 0.5; step < steps; step++) {
    const [lon, lat] = [from[0] + (width * step) / steps, from[1] + (height * step) / steps];
    for (let row = rowOf(lat - reachLat); row <= rowOf(lat + reachLat); row++)
      cells.fill(ON_BORDER, row * COLUMNS + columnOf(lon - reachLon), row * COLUMNS + columnOf(lon + reachLon) + 1);
  }
}

/** Neighbouring cells that no border touches are in the same country, so one look-up is enough for them. */
function fillCells(polygons) {
  const cells = new Uint8Array(COLUMNS * ROWS);
  for (const ring of polygons.flatMap(({ rings }) => rings))
    for (const [index, vertex] of ring.entries()) markEdge(cells, vertex, ring[(index + 1) % ring.length]);
  for (let cell = 0; cell < cells.length; cell++) {
    if (cells[cell] === ON_BORDER) continue;
    const [column, row] = [cell % COLUMNS, Math.floor(cell / COLUMNS)];
    const corner = [column / CELLS_PER_DEGREE - 180, row / CELLS_PER_DEGREE - 90];
    const isFirst = column === 0 || cells[cell - 1] === ON_BORDER;
    cells[cell] = isFirst ? numberOf(iso1A2Code(corner, { level: "territory" })) : cells[cell - 1];
  }
  return cells;
}

if (codes.length >= ON_BORDER) throw new Error("a country's number no longer fits in a cell");
const polygons = polygonsInOrder();
mkdirSync(OUT, { recursive: true });
for (const [name, numbers] of Object.entries({ cells: fillCells(polygons), ...listEdges(polygons) }))
  writeFileSync(join(OUT, `${name}.bin`), numbers);
writeFileSync(join(OUT, "codes.txt"), codes.join(" "));
copyFileSync(join(dirname(LIBRARY), "../LICENSE.md"), join(OUT, "LICENSE.md"));
