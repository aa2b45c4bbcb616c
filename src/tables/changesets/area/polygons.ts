// The shape of an area. Coordinates are whole numbers of OpenStreetMap's unit, a ten-millionth of a degree, so that
// comparisons are exact. As floating-point degrees, 2.2 - 1.2 is more than 1.

export const UNITS_PER_DEGREE = 10_000_000;

/** Alternating longitudes and latitudes, in units. The last vertex repeats the first. */
export type Ring = Int32Array;
/** The outer ring, and then its holes. */
export type Polygon = Ring[];
export type Bounds = [west: number, south: number, east: number, north: number];

export function toUnits(degrees: number): number {
  return Math.round(degrees * UNITS_PER_DEGREE);
}

export function toDegrees(units: number): number {
  return units / UNITS_PER_DEGREE;
}

export function vertexCount(rings: readonly Ring[]): number {
  return rings.reduce((sum, ring) => sum + ring.length / 2 - 1, 0);
}

export function boundsOfRing(ring: Ring): Bounds {
  let west = ring[0];
  let south = ring[1];
  let east = west;
  let north = south;
  for (let at = 2; at < ring.length; at += 2) {
    west = Math.min(west, ring[at]);
    south = Math.min(south, ring[at + 1]);
    east = Math.max(east, ring[at]);
    north = Math.max(north, ring[at + 1]);
  }
  return [west, south, east, north];
}

export function intersect(a: Bounds, b: Bounds): boolean {
  return a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];
}

export function contains(outer: Bounds, inner: Bounds): boolean {
  return outer[0] <= inner[0] && outer[1] <= inner[1] && outer[2] >= inner[2] && outer[3] >= inner[3];
}

export function joinBounds(all: readonly Bounds[]): Bounds {
  return all.reduce((a, b) => [Math.min(a[0], b[0]), Math.min(a[1], b[1]), Math.max(a[2], b[2]), Math.max(a[3], b[3])]);
}

/** The narrowest box around all polygons. If it crosses the antimeridian, as Fiji's does, west is greater than east. */
export function narrowestBounds(polygons: readonly Polygon[]): Bounds {
  const boxes = polygons.map(([outer]) => boundsOfRing(outer)).sort((a, b) => a[0] - b[0]);
  const bounds = joinBounds(boxes);
  let widestGap = toUnits(360) - (bounds[2] - bounds[0]);
  let reached = boxes[0][2];
  for (const [west, , east] of boxes) {
    if (west - reached > widestGap) [widestGap, bounds[0], bounds[2]] = [west - reached, west, reached];
    reached = Math.max(reached, east);
  }
  return bounds;
}
