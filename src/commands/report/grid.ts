// Where the changesets are: an extent that fits them, and a count for each cell of it.

import type { Bounds } from "../../tables/changesets/area/polygons.js";
import { LARGE_BOX_DEGREES } from "../../tables/changesets/derived/country.js";
import type { Rows } from "./rows.js";
import type { ActivityMap, Grid } from "./types.js";

type Axis = "lon" | "lat";
type Cell = ActivityMap["cells"][number];
type Range = [from: number, to: number];
interface Bin {
  degrees: number;
  changesets: number;
}

const BINS_PER_DEGREE = 256;
/** A few far-off changesets must not shrink all others to a dot. The extent may leave out this share, on each axis. */
const OUTLIER_SHARE = 0.01;
/** The ratio of the map's width to its height. */
const ASPECT = 1.8;
/** A mapathon or an area may be as small as a neighbourhood. */
const LEAST_HEIGHT_DEGREES = 0.01;
const MOST_COLUMNS = 180;
/** With fewer changesets than this, the cells are larger, so that they stay visible. */
const FEW_CHANGESETS = 1000;

/** The room around the changesets makes the map this much larger. */
const WITH_MARGIN = 1.15;
/** A map that would be wider than this shows the whole world. */
const MOST_WIDTH_DEGREES = 240;
const WORLD = { cellDegrees: 2, south: -60, north: 84 };

/** Whether a box is valid, and small enough to have a place. */
const HAS_PLACE = `min_lon >= -180 AND max_lon <= 180 AND min_lat >= -90 AND max_lat <= 90
  AND max_lon - min_lon BETWEEN 0 AND ${LARGE_BOX_DEGREES} AND max_lat - min_lat BETWEEN 0 AND ${LARGE_BOX_DEGREES}`;

/** The map shows all of `frame`, or without one, fits the changesets. A map of the world needs only one scan. */
export async function mapOf(rows: Rows, total: number, frame?: Bounds): Promise<ActivityMap | null> {
  const cellsOf = (degrees: number): Promise<Cell[]> =>
    rows.ask(`FROM (${countsBy({ west: "lon", south: "lat" }, degrees)}) ORDER BY changesets DESC, west, south`);
  const worldCells = await cellsOf(WORLD.cellDegrees);
  if (worldCells.length === 0) return null;
  const columns = total < FEW_CHANGESETS ? MOST_COLUMNS / 2 : MOST_COLUMNS;
  const grid = frame
    ? gridFor([frame[0], frame[2] + (frame[2] < frame[0] ? 360 : 0)], [frame[1], frame[3]], columns)
    : await fittedGrid(rows, worldCells, columns);

  const { bounds, cellDegrees } = grid;
  const [left, bottom, right, top] = bounds;
  const cells = (cellDegrees === WORLD.cellDegrees ? worldCells : await cellsOf(cellDegrees)).filter(
    ({ west, south }) => south + cellDegrees > bottom && south < top && (west < left ? west + 360 : west) < right,
  );
  return { ...grid, cells, outside: countOf(worldCells) - countOf(cells), unplaced: total - countOf(worldCells) };
}

/** A query that counts the centres of the boxes in steps of `degrees`. A centre on the far edge is in the last step. */
function countsBy(axes: Record<string, Axis>, degrees: number): string {
  const steps = Object.values(axes).map(
    (axis) => `floor((min_${axis} + max_${axis}) * ${0.5 / degrees}::DOUBLE)::INTEGER AS ${axis}`,
  );
  const starts = Object.entries(axes).map(
    ([name, axis]) =>
      `least(${axis}, ceil(${axis === "lon" ? 180 : 90} / ${degrees}) - 1) * ${degrees}::DOUBLE AS ${name}`,
  );
  return `SELECT ${starts}, sum(changesets)::BIGINT AS changesets
    FROM (SELECT ${steps}, count(*) AS changesets FROM selected WHERE ${HAS_PLACE} GROUP BY ALL) GROUP BY ALL`;
}

async function fittedGrid({ ask }: Rows, worldCells: Cell[], columns: number): Promise<Grid> {
  const rangeOn = async (axis: Axis): Promise<Range> =>
    rangeOf(await ask<Bin>(`FROM (${countsBy({ degrees: axis }, 1 / BINS_PER_DEGREE)}) ORDER BY degrees`), axis);
  const coarse = worldCells
    .map(({ west, changesets }) => ({ degrees: west, changesets }))
    .sort((a, b) => a.degrees - b.degrees);
  const [from, to] = shortestRange(twiceAround(coarse), countOf(coarse) * (1 - OUTLIER_SHARE));
  // The true range is shorter by at most a cell at each end.
  const isWorld = WITH_MARGIN * (to - from - 2 * WORLD.cellDegrees) > MOST_WIDTH_DEGREES;
  if (!isWorld) return gridFor(await rangeOn("lon"), await rangeOn("lat"), columns);
  const isPolar = worldCells.some(({ south }) => south < WORLD.south || south >= WORLD.north);
  return worldGrid(isPolar ? await rangeOn("lat") : [WORLD.south, WORLD.north]);
}

function countOf(counts: readonly { changesets: number }[]): number {
  return counts.reduce((sum, { changesets }) => sum + changesets, 0);
}

/** The range of all bins, unless the range without the outliers is less than half as long. */
function rangeOf(bins: Bin[], axis: Axis): Range {
  const total = countOf(bins);
  const line = axis === "lon" ? twiceAround(bins) : bins;
  const [whole, most] = [total, total * (1 - OUTLIER_SHARE)].map((needed) => shortestRange(line, needed));
  return lengthOf(most) < lengthOf(whole) / 2 ? most : whole;
}

/** Lets a range cross the antimeridian. */
function twiceAround(bins: Bin[]): Bin[] {
  return [...bins, ...bins.map((bin) => ({ ...bin, degrees: bin.degrees + 360 }))];
}

function shortestRange(bins: Bin[], needed: number): Range {
  let best: Range = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
  for (let first = 0, last = 0, held = 0; last < bins.length; last++) {
    held += bins[last].changesets;
    while (held - bins[first].changesets >= needed) held -= bins[first++].changesets;
    const range: Range = [bins[first].degrees, bins[last].degrees + 1 / BINS_PER_DEGREE];
    if (held >= needed && lengthOf(range) < lengthOf(best)) best = range;
  }
  return best;
}

function lengthOf([from, to]: Range): number {
  return to - from;
}

/** How long a degree of longitude is drawn, relative to one of latitude. */
export function lonScaleOf(south: number, north: number): number {
  return Math.max(0.2, Math.cos((((south + north) / 2) * Math.PI) / 180));
}

/** Adds a margin, and widens or heightens to the map's shape. Cells are a power of two, so their edges are exact. */
function gridFor(lons: Range, lats: Range, columns: number): Grid {
  const lonScale = lonScaleOf(...lats);
  const height = WITH_MARGIN * Math.max(lengthOf(lats), (lengthOf(lons) * lonScale) / ASPECT, LEAST_HEIGHT_DEGREES);
  const width = (height * ASPECT) / lonScale;
  if (width > MOST_WIDTH_DEGREES) return worldGrid(lats);
  const cellDegrees = 2 ** Math.ceil(Math.log2(width / columns));
  const around = ([from, to]: Range, length: number): Range => [
    Math.floor((from + to - length) / 2 / cellDegrees) * cellDegrees,
    Math.ceil((from + to + length) / 2 / cellDegrees) * cellDegrees,
  ];
  const [[west, east], [south, north]] = [around(lons, width), around(lats, height)];
  const turn = west < -180 ? 360 : 0;
  return { bounds: [west + turn, Math.max(-90, south), east + turn, Math.min(90, north)], cellDegrees };
}

function worldGrid([south, north]: Range): Grid {
  const { cellDegrees } = WORLD;
  const [bottom, top] = [Math.floor(south / cellDegrees) * cellDegrees, Math.ceil(north / cellDegrees) * cellDegrees];
  return { bounds: [-180, Math.min(WORLD.south, bottom), 180, Math.max(WORLD.north, top)], cellDegrees };
}
