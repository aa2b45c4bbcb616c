// Finds the country of a bounding box.
import { isValidBox } from "../boxes.js";
import { countryAt, NO_COUNTRY } from "./borders.js";

export { countryCodes } from "./borders.js";

/** Far more than rounding can move a point by, in degrees. */
const MARGIN = 1e-9;

/** A box with a longer side than this, in degrees, is too large to count as one location. */
export const LARGE_BOX_DEGREES = 1 + MARGIN;

/** A wider box usually has edits on both sides of the antimeridian, and none near its centre. */
const MAX_BOX_WIDTH = 180;

/** The number of the country at the centre, unless the box is large and has a corner in another. */
export function countryOfBox(west: number, south: number, east: number, north: number): number {
  if (!isValidBox(west, south, east, north) || east - west > MAX_BOX_WIDTH + MARGIN) return NO_COUNTRY;
  const country = countryAt((west + east) / 2, (south + north) / 2);
  if (country === NO_COUNTRY || Math.max(east - west, north - south) <= LARGE_BOX_DEGREES) return country;
  const corners = [countryAt(west, south), countryAt(east, south), countryAt(east, north), countryAt(west, north)];
  return corners.every((corner) => corner === country || corner === NO_COUNTRY) ? country : NO_COUNTRY;
}
