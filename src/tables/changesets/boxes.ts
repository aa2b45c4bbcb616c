import type { GeometryType } from "../../columns/geometry.js";
import { type Batch, columnNamed, validityOf, viewOf } from "../../columns/types.js";

export const BOX_COLUMNS = ["min_lon", "min_lat", "max_lon", "max_lat"];

export interface Boxes extends Record<"minLon" | "minLat" | "maxLon" | "maxLat", Float64Array> {
  /** Whether the row has all four sides. */
  has(row: number): boolean;
}

export function boxesOf(batch: Batch): Boxes {
  const sides = BOX_COLUMNS.map((name) => columnNamed(batch, name));
  const [minLon, minLat, maxLon, maxLat] = sides.map((side) => viewOf(side, Float64Array));
  const [west, south, east, north] = sides.map(validityOf);
  return { minLon, minLat, maxLon, maxLat, has: (row) => (west[row] & south[row] & east[row] & north[row]) !== 0 };
}

/** The real dump contains boxes that are inverted, or whose coordinates are out of range. */
export function isValidBox(west: number, south: number, east: number, north: number): boolean {
  return -180 <= west && west <= east && east <= 180 && -90 <= south && south <= north && north <= 90;
}

/** `coordinates` alternates longitude and latitude. */
export function geometryOfBox(
  west: number,
  south: number,
  east: number,
  north: number,
): { type: GeometryType; coordinates: number[] } | undefined {
  if (!isValidBox(west, south, east, north)) return undefined;
  if (west === east && south === north) return { type: "Point", coordinates: [west, south] };
  if (west === east || south === north) return { type: "LineString", coordinates: [west, south, east, north] };
  return { type: "Polygon", coordinates: [west, south, east, south, east, north, west, north, west, south] };
}
