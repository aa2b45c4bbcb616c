// Where the changesets are: an extent that fits them, and a count for each cell of it.

import type { Bounds } from "../../tables/changesets/area/polygons.js";
import { LARGE_BOX_DEGREES } from "../../tables/changesets/derived/country.js";
import type { Rows } from "./rows.js";
import type { ActivityMap, Grid } from "./types.js";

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
const LEAST_HEIGHT_DEGREES = 0.1;
/** An area may be as small as a neighbourhood. */
const LEAST_FRAME_DEGREES = 0.01;
const MOST_COLUMNS = 180;
/** With fewer changesets than this, the cells are larger, so that they stay visible. */
const FEW_CHANGESETS = 1000;

/** The centres of valid boxes that are small enough to have a place. Those on the map's far edges fall just within it. */
const PLACES = `(SELECT least((min_lon + max_lon) / 2, 179.9999999) AS lon, least((min_lat + max_lat) / 2, 89.9999999) AS lat
  FROM selected WHERE min_lon >= -180 AND max_lon <= 180 AND min_lat >= -90 AND max_lat <= 90
    AND max_lon - min_lon BETWEEN 0 AND ${LARGE_BOX_DEGREES} AND max_lat - min_lat BETWEEN 0 AND ${LARGE_BOX_DEGREES})`;

/** The map shows all of `frame`, or without one, fits the changesets. */
export async function mapOf({ ask }: Rows, total: number, frame?: Bounds): Promise<ActivityMap | null> {
  const binned = (axis: string): string => `floor(${axis} * ${BINS_PER_DEGREE}) / ${BINS_PER_DEGREE}`;
  const bins = await ask<Bin & { isLon: boolean }>(`SELECT x IS NOT NULL AS "isLon", coalesce(x, y) AS degrees,
    count(*) AS changesets FROM (SELECT ${binned("lon")} AS x, ${binned("lat")} AS y FROM ${PLACES})
    GROUP BY GROUPING SETS (x, y) ORDER BY degrees`);
  if (bins.length === 0) return null;
  const [lons, lats] = [true, false].map((wanted) => bins.filter(({ isLon }) => isLon === wanted));
  const columns = total < FEW_CHANGESETS ? MOST_COLUMNS / 2 : MOST_COLUMNS;
  const grid = frame
    ? gridFor(
        [frame[0], frame[2] + (frame[2] < frame[0] ? 360 : 0)],
        [frame[1], frame[3]],
        columns,
        LEAST_FRAME_DEGREES,
      )
    : gridFor(rangeOf(lons, true), rangeOf(lats, false), columns, LEAST_HEIGHT_DEGREES);

  const { bounds, cellDegrees } = grid;
  const [west, south, east, north] = bounds;
  const corner = (axis: string): string => `floor(${axis} / ${cellDegrees}) * ${cellDegrees}::DOUBLE`;
  const cells = await ask<ActivityMap["cells"][number]>(`SELECT ${corner("lon")} AS west, ${corner("lat")} AS south,
    count(*) AS changesets FROM ${PLACES}
    WHERE lat >= ${south} AND lat < ${north} AND (lon >= ${west} AND lon < ${east} OR lon < ${east - 360})
    GROUP BY ALL ORDER BY changesets DESC, west, south`);
  return { ...grid, cells, outside: countOf(lons) - countOf(cells), unplaced: total - countOf(lons) };
}

function countOf(counts: readonly { changesets: number }[]): number {
  return counts.reduce((sum, { changesets }) => sum + changesets, 0);
}

/** The range of all bins, unless the range without the outliers is less than half as long. */
function rangeOf(bins: Bin[], isCircle: boolean): Range {
  const total = countOf(bins);
  const line = isCircle ? [...bins, ...bins.map((bin) => ({ ...bin, degrees: bin.degrees + 360 }))] : bins;
  const [whole, most] = [total, total * (1 - OUTLIER_SHARE)].map((needed) => shortestRange(line, needed));
  return lengthOf(most) < lengthOf(whole) / 2 ? most : whole;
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
function gridFor(lons: Range, lats: Range, columns: number, leastHeight: number): Grid {
  const lonScale = lonScaleOf(...lats);
  const height = 1.15 * Math.max(lengthOf(lats), (lengthOf(lons) * lonScale) / ASPECT, leastHeight);
  const width = (height * ASPECT) / lonScale;
  if (width > 240)
    return {
      bounds: [-180, Math.min(-60, evenBelow(lats[0])), 180, Math.max(84, -evenBelow(-lats[1]))],
      cellDegrees: 2,
    };
  const cellDegrees = 2 ** Math.ceil(Math.log2(width / columns));
  const around = ([from, to]: Range, length: number): Range => [
    Math.floor((from + to - length) / 2 / cellDegrees) * cellDegrees,
    Math.ceil((from + to + length) / 2 / cellDegrees) * cellDegrees,
  ];
  const [[west, east], [south, north]] = [around(lons, width), around(lats, height)];
  const turn = west < -180 ? 360 : 0;
  return { bounds: [west + turn, Math.max(-90, south), east + turn, Math.min(90, north)], cellDegrees };
}

function evenBelow(degrees: number): number {
  return Math.floor(degrees / 2) * 2;
}
