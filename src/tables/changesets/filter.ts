import { type Batch, columnNamed, viewOf } from "../../columns/types.js";
import { boxTestFor } from "./area/box-test.js";
import { BOX_COLUMNS, boxesOf } from "./boxes.js";
import { countryCodes, countryOfBox } from "./derived/country.js";
import type { Filters } from "./options.js";

/** The attributes that the filters read. */
export const FILTER_COLUMNS = ["created_at", ...BOX_COLUMNS];

export type RowTest = (row: number) => boolean;

/** Whether two versions of one changeset can get different results from the filters. */
export function filtersByBox({ bbox, area, country }: Filters): boolean {
  return Boolean(bbox || area || country);
}

/**
 * Whether a row passes `--since`, `--until`, `--bbox`, `--area` and `--country`. Undefined if none of them is given.
 */
export function filterFor(batch: Batch, { since, until, bbox, area, country }: Filters): RowTest | undefined {
  const tests: RowTest[] = [];
  const { has, minLon, minLat, maxLon, maxLat } = boxesOf(batch);
  const created = viewOf(columnNamed(batch, "created_at"), BigInt64Array);
  const [from, to] = [since, until].map((time) => (time === undefined ? undefined : BigInt(Date.parse(time))));
  if (from !== undefined) tests.push((row) => created[row] >= from);
  if (to !== undefined) tests.push((row) => created[row] < to);
  if (bbox) {
    const [west, south, east, north] = bbox;
    tests.push((row) => has(row) && minLat[row] <= north && maxLat[row] >= south);
    // Across the antimeridian the area is two strips, each of which runs to the edge of the map.
    tests.push(
      west <= east
        ? (row) => minLon[row] <= east && maxLon[row] >= west
        : (row) => minLon[row] <= east || maxLon[row] >= west,
    );
  }
  if (area) {
    const isInArea = boxTestFor(area);
    tests.push((row) => isInArea(minLon[row], minLat[row], maxLon[row], maxLat[row]) && has(row));
  }
  if (country) {
    const wanted = new Set(country.map((code) => countryCodes().indexOf(code) + 1));
    tests.push((row) => has(row) && wanted.has(countryOfBox(minLon[row], minLat[row], maxLon[row], maxLat[row])));
  }
  return tests.length > 0 ? (row) => tests.every((test) => test(row)) : undefined;
}
