// The polygons of a GeoJSON object (RFC 7946).
import { failure } from "../../../base/errors.js";
import { abbreviate, listSome } from "../../../base/text.js";
import { boundsOfRing, intersect, type Polygon, type Ring } from "./polygons.js";
import { type Position, REPROJECT, toRing } from "./rings.js";

/**
 * These types enclose no area. A boundary that is exported from OpenStreetMap often comes with a point for its label.
 */
const SKIPPED_TYPES = ["Point", "MultiPoint", "LineString", "MultiLineString"];

/** WGS 84, and the EPSG codes of national systems of longitude and latitude that are within about two metres of it. */
const DEGREE_SYSTEMS = /(CRS:?84h?|\b(4326|4979|4258|4269|4283|7844|4167|4171|4612|6668|4617|4674|4490))$/i;

const ASK_FOR_GEOJSON =
  "Export it as GeoJSON. Overpass turbo offers that, and Nominatim does with format=geojson&polygon_geojson=1.";

type Members = Partial<Record<string, unknown>>;

export function polygonsOfGeoJson(root: unknown): Polygon[] {
  const polygons: Polygon[] = [];
  const skipped = new Set<string>();
  // Iterating a Set also visits the items added during the loop, and visits no item twice.
  const objects = new Set([root]);
  for (const object of objects) {
    const { type, crs, coordinates, geometry, geometries, features } = (object ?? {}) as Members;
    if (crs) checkCoordinateSystem(crs);
    if (type === "FeatureCollection" || type === "GeometryCollection") {
      for (const member of listIn(type, type === "FeatureCollection" ? features : geometries)) objects.add(member);
    } else if (type === "Feature") {
      if (geometry !== null) objects.add(geometry);
    } else if (type === "Polygon" || type === "MultiPolygon") {
      for (const rings of type === "Polygon" ? [coordinates] : listIn(type, coordinates)) {
        const [outer, ...holes] = listIn(type, rings).map((ring) => toRing(positionsIn(type, ring)));
        if (outer) polygons.push(withHoles(outer, holes));
      }
    } else if (typeof type === "string" && SKIPPED_TYPES.includes(type)) skipped.add(type);
    else if (typeof type === "string") throw notGeoJson(`it has the type ${shown(type)}`);
    else throw notGeoJson('an object has no "type"', ASK_FOR_GEOJSON);
  }
  if (polygons.length > 0 || skipped.size === 0) return polygons;
  const advice = "An area needs a Polygon or a MultiPolygon.";
  throw failure("input", `it has no polygon, only ${listSome([...skipped])}`, advice);
}

/** Some programs list islands as if they were holes, or put a hole first. Either would leave out land unnoticed. */
function withHoles(outer: Ring, others: (Ring | undefined)[]): Polygon {
  const holes = others.filter((hole) => hole !== undefined);
  if (holes.length === 0) return [outer];
  const bounds = boundsOfRing(outer);
  for (const hole of holes.map(boundsOfRing)) {
    const isAround = hole[0] < bounds[0] && hole[1] < bounds[1] && hole[2] > bounds[2] && hole[3] > bounds[3];
    if (intersect(hole, bounds) && !isAround) continue;
    const advice = "A polygon's first ring is its outline, and the others are holes. Put islands in a MultiPolygon.";
    throw failure("input", "a polygon has a hole that is outside its outer ring", advice);
  }
  return [outer, ...holes];
}

/** GeoJSON from before 2016 may name its coordinate system, and GDAL still writes that member. */
function checkCoordinateSystem(crs: unknown): void {
  const { name, code, href } = ((crs as Members).properties ?? {}) as Members;
  const system = name ?? code ?? href ?? crs;
  if (typeof system !== "object" && DEGREE_SYSTEMS.test(String(system))) return;
  const problem = `its "crs" is ${shown(system)}: the coordinates are projected, or are not WGS 84 longitude and latitude`;
  throw failure("input", problem, REPROJECT);
}

function listIn(type: string, value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw notGeoJson(`a ${type} has ${shown(value)} where a list is expected`);
}

function positionsIn(type: string, ring: unknown): Position[] {
  const positions = listIn(type, ring);
  for (const position of positions) {
    if (!Array.isArray(position) || !Number.isFinite(position[0]) || !Number.isFinite(position[1]))
      throw notGeoJson(`a ${type} has ${shown(position)} where [longitude, latitude] is expected`);
  }
  return positions as Position[];
}

/** Describes a value for a message. It goes only one level deep, because a value can be of any size. */
function shown(value: unknown, isNested = false): string {
  if (Array.isArray(value)) {
    const items = isNested ? ["…"] : value.slice(0, 3).map((item) => shown(item, true));
    return `[${items.join(", ")}]`;
  }
  if (typeof value === "string") return `"${abbreviate(value)}"`;
  return value === undefined ? "nothing" : typeof value === "object" && value !== null ? "an object" : String(value);
}

function notGeoJson(reason: string, advice = REPROJECT): Error {
  return failure("input", `it is not valid GeoJSON: ${reason}`, advice);
}
