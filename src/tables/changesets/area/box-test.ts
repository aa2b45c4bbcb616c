// The rule that decides whether a changeset is in an area.
import { isValidBox } from "../boxes.js";
import { PointLocator } from "./locator.js";
import { toUnits, UNITS_PER_DEGREE } from "./polygons.js";
import { type Area, polygonsOf } from "./stored.js";

/** Takes degrees. A box that is inverted, is out of range or has NaN for a side is in no area. */
export type BoxTest = (west: number, south: number, east: number, north: number) => boolean;

/** A thread gets the same area with every job, and indexes it only once. */
let latest: { sha256: string; test: BoxTest } | undefined;

/** A box is in the area if its centre is, and it is at most one degree wide and high or is within the area's bounds. */
export function boxTestFor(area: Area): BoxTest {
  if (latest?.sha256 !== area.sha256) latest = { sha256: area.sha256, test: createTest(area) };
  return latest.test;
}

function createTest(area: Area): BoxTest {
  const locator = new PointLocator(polygonsOf(area));
  const [minX, minY, maxX, maxY] = area.bounds.map(toUnits);
  return (west, south, east, north) => {
    if (!isValidBox(west, south, east, north)) return false;
    const left = toUnits(west);
    const bottom = toUnits(south);
    const right = toUnits(east);
    const top = toUnits(north);
    const isSmall = right - left <= UNITS_PER_DEGREE && top - bottom <= UNITS_PER_DEGREE;
    // Bounds that cross the antimeridian are two strips, each of which runs to the edge of the map.
    const isWithinLongitudes = minX <= maxX ? left >= minX && right <= maxX : left >= minX || right <= maxX;
    const isWithinBounds = isWithinLongitudes && bottom >= minY && top <= maxY;
    return (isSmall || isWithinBounds) && locator.covers((left + right) / 2, (bottom + top) / 2);
  };
}
