import { type Batch, columnNamed, isValid, viewOf } from "../../columns/types.js";
import type { Selection } from "./options.js";

export type RowTest = (row: number) => boolean;

/** Whether a row passes `--since`, `--until` and `--bbox`. Undefined if none of them is given. */
export function filterFor(batch: Batch, { since, until, bbox }: Selection): RowTest | undefined {
  const tests: RowTest[] = [];
  const created = viewOf(columnNamed(batch, "created_at"), BigInt64Array);
  const [from, to] = [since, until].map((time) => (time === undefined ? undefined : BigInt(Date.parse(time))));
  if (from !== undefined) tests.push((row) => created[row] >= from);
  if (to !== undefined) tests.push((row) => created[row] < to);
  if (bbox) {
    const [west, south, east, north] = bbox;
    const { has, minLon, minLat, maxLon, maxLat } = boxesOf(batch);
    tests.push((row) => has(row) && minLat[row] <= north && maxLat[row] >= south);
    // Across the antimeridian the area is two strips, each of which runs to the edge of the map.
    tests.push(
      west <= east
        ? (row) => minLon[row] <= east && maxLon[row] >= west
        : (row) => minLon[row] <= east || maxLon[row] >= west,
    );
  }
  return tests.length > 0 ? (row) => tests.every((test) => test(row)) : undefined;
}

export interface Boxes extends Record<"minLon" | "minLat" | "maxLon" | "maxLat", Float64Array> {
  /** Whether the row has all four sides. */
  has: RowTest;
}

export function boxesOf(batch: Batch): Boxes {
  const sides = ["min_lon", "min_lat", "max_lon", "max_lat"].map((name) => columnNamed(batch, name));
  const [minLon, minLat, maxLon, maxLat] = sides.map((side) => viewOf(side, Float64Array));
  return { minLon, minLat, maxLon, maxLat, has: (row) => sides.every((side) => isValid(side, row)) };
}
