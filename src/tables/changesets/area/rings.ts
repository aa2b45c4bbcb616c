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

export const REPROJECT = "Convert it with: ogr2ogr -t_srs EPSG:4326 area.geojson FILE";
export const SIMPLIFY = "Simplify it, for example with: ogr2ogr -simplify 0.0001 area.geojson FILE";
const CUT = "Cut a polygon that crosses the antimeridian in two, with: ogr2ogr -wrapdateline area.geojson FILE";

/** Longitude and latitude in degrees. Anything after them, such as a height, is ignored. */
export type Position = readonly number[];

export function checkVertexCount(count: number): void {
  if (count > MAX_VERTICES)
    throw failure(
      "input",
      `the area has more than ${formatCount(MAX_VERTICES)} vertices, which is the limit`,
      SIMPLIFY,
    );
}

/** Closes the ring if it is open. Returns undefined for fewer than three vertices, which enclose nothing. */
export function toRing(positions: readonly Position[]): Ring | undefined {
  const all = new Int32Array(2 * positions.length + 2);
  let length = 0;
  for (let index = 0; index <= positions.length && positions.length > 0; index++) {
    const position = positions[index % positions.length];
    checkPosition(position[0], position[1]);
    const x = toUnits(Math.max(-180, Math.min(180, position[0])));
    const y = toUnits(Math.max(-90, Math.min(90, position[1])));
    if (length > 0 && x === all[length - 2] && y === all[length - 1]) continue;
    all[length++] = x;
    all[length++] = y;
  }
  if (length < 2 * 4) return undefined;
  const ring = all.subarray(0, length);
  checkEdges(ring);
  return ring;
}

function checkPosition(lon: number, lat: number): void {
  const isLatitude = Math.abs(lat) <= 90 + OVERSHOOT;
  if (isLatitude && Math.abs(lon) <= 180 + OVERSHOOT) return;
  const vertex = `the vertex ${lon}, ${lat}`;
  if (isLatitude && Math.abs(lon) <= 360)
    throw failure("input", `${vertex} has a longitude that is not between -180 and 180`, CUT);
  if (Math.abs(lon) <= 90 && Math.abs(lat) <= 180)
    throw failure("input", `${vertex} has a latitude that is not between -90 and 90`, "Put the longitude first.");
  throw failure(
    "input",
    `${vertex} is not a longitude and a latitude: the coordinates seem to be projected`,
    REPROJECT,
  );
}

/** An edge from longitude 179 to -179 could go either way around the world, and programs differ on which. */
function checkEdges(ring: Ring): void {
  const halfWorld = toUnits(180);
  for (let at = 2; at < ring.length; at += 2) {
    const width = Math.abs(ring[at] - ring[at - 2]);
    if (width <= halfWorld || (width === 2 * halfWorld && isBetweenMeridians(ring, at))) continue;
    const [, south, , north] = boundsOfRing(ring);
    if (Math.max(-south, north) >= toUnits(POLAR_LATITUDE)) return;
    throw failure(
      "input",
      `the edge from longitude ${toDegrees(ring[at - 2])} to ${toDegrees(ring[at])} may or may not cross the antimeridian`,
      `If the edge is meant to be over 180 degrees long, add a vertex in its middle. ${CUT}`,
    );
  }
}

/** Whether the edges before and after the one that ends at `at` run north or south, as in a band around the world. */
function isBetweenMeridians(ring: Ring, at: number): boolean {
  const before = at === 2 ? ring.length - 4 : at - 4;
  const after = at === ring.length - 2 ? 2 : at + 2;
  return ring[before] === ring[at - 2] && ring[after] === ring[at];
}
