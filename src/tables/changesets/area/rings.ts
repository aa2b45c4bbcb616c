// Checks the coordinates of an area, whatever its file format, and turns them into rings.
import { failure } from "../../../base/errors.js";
import { formatCount } from "../../../base/text.js";
import { boundsOfRing, type Ring, toDegrees, toUnits } from "./polygons.js";

const MAX_VERTICES = 1_000_000;
/**
 * Published borders have longitudes such as 180.000002. Up to this many degrees, such a vertex is moved onto the map.
 */
const OVERSHOOT = 0.001;
/** A ring that reaches this latitude is assumed to go around the pole. */
const POLAR_LATITUDE = 89;
/** An edge that is wider than this, in degrees, has both ends near the antimeridian. */
const NEARLY_AROUND = 300;

export type AreaFormat = "GeoJSON" | ".poly";

export const REPROJECT = "Convert it with: ogr2ogr -t_srs EPSG:4326 area.geojson FILE";
/** GDAL cannot open a `.poly` file. */
export const ADVICE: Record<AreaFormat, Record<"reproject" | "simplify" | "cut", string>> = {
  GeoJSON: {
    reproject: REPROJECT,
    simplify: "Simplify it, for example with: ogr2ogr -simplify 0.0001 area.geojson FILE",
    cut: "Cut a polygon that crosses the antimeridian in two, with: ogr2ogr -wrapdateline area.geojson FILE",
  },
  ".poly": {
    reproject: "Export it again in WGS 84 (EPSG:4326).",
    simplify: "Export it again with fewer vertices.",
    cut: "Write a ring that crosses the antimeridian as two rings, one on each side.",
  },
};

/** Longitude and latitude in degrees. Anything after them, such as a height, is ignored. */
export type Position = readonly number[];

export function checkVertexCount(count: number, format: AreaFormat): void {
  if (count > MAX_VERTICES)
    throw failure(
      "input",
      `the area has more than ${formatCount(MAX_VERTICES)} vertices, which is the limit`,
      ADVICE[format].simplify,
    );
}

/** Closes the ring if it is open. Returns undefined for fewer than three vertices, which enclose nothing. */
export function toRing(positions: readonly Position[], format: AreaFormat): Ring | undefined {
  const all = new Int32Array(2 * positions.length + 2);
  let length = 0;
  for (let index = 0; index <= positions.length && positions.length > 0; index++) {
    const position = positions[index % positions.length];
    checkPosition(position[0], position[1], format);
    const x = toUnits(Math.max(-180, Math.min(180, position[0])));
    const y = toUnits(Math.max(-90, Math.min(90, position[1])));
    if (length > 0 && x === all[length - 2] && y === all[length - 1]) continue;
    all[length++] = x;
    all[length++] = y;
  }
  if (length < 2 * 4) return undefined;
  const ring = all.subarray(0, length);
  checkEdges(ring, format);
  return ring;
}

function checkPosition(lon: number, lat: number, format: AreaFormat): void {
  const isLatitude = Math.abs(lat) <= 90 + OVERSHOOT;
  if (isLatitude && Math.abs(lon) <= 180 + OVERSHOOT) return;
  const vertex = `the vertex ${lon}, ${lat}`;
  if (isLatitude && Math.abs(lon) <= 360)
    throw failure("input", `${vertex} has a longitude that is not between -180 and 180`, ADVICE[format].cut);
  if (Math.abs(lon) <= 90 && Math.abs(lat) <= 180)
    throw failure("input", `${vertex} has a latitude that is not between -90 and 90`, "Put the longitude first.");
  throw failure(
    "input",
    `${vertex} is not a longitude and a latitude: the coordinates seem to be projected`,
    ADVICE[format].reproject,
  );
}

/**
 * An edge from longitude 179 to -179 could go either way around the world, and readers of GeoJSON differ on which. In a
 * `.poly` file, no edge crosses the antimeridian. There, only a ring that clearly means to cross it and return is refused.
 */
function checkEdges(ring: Ring, format: AreaFormat): void {
  const [widest, allowed] = format === ".poly" ? [toUnits(NEARLY_AROUND), 1] : [toUnits(180), 0];
  for (let at = 2, found = 0; at < ring.length; at += 2) {
    const width = Math.abs(ring[at] - ring[at - 2]);
    if (width <= widest || (width === toUnits(360) && isBetweenMeridians(ring, at)) || ++found <= allowed) continue;
    const [, south, , north] = boundsOfRing(ring);
    if (Math.max(-south, north) >= toUnits(POLAR_LATITUDE)) return;
    throw failure(
      "input",
      `the edge from longitude ${toDegrees(ring[at - 2])} to ${toDegrees(ring[at])} may or may not cross the antimeridian`,
      `If the edge is meant to be over 180 degrees long, add a vertex in its middle. ${ADVICE[format].cut}`,
    );
  }
}

/** Whether the edges before and after the one that ends at `at` run north or south, as in a band around the world. */
function isBetweenMeridians(ring: Ring, at: number): boolean {
  const before = at === 2 ? ring.length - 4 : at - 4;
  const after = at === ring.length - 2 ? 2 : at + 2;
  return ring[before] === ring[at - 2] && ring[after] === ring[at];
}
