// The polygons of a GeoJSON object (RFC 7946).
import { failure } from "../../../base/errors.js";
import { abbreviate, listSome } from "../../../base/text.js";
import { boundsOfRing, intersect, type Polygon, type Ring } from "./polygons.js";
import { type Position, REPROJECT, toRing } from "./rings.js";

/**
 * These types enclose no area. A boundary that is exported from OpenStreetMap often comes with a point for its label.
 */
const SKIPPED_TYPES = ["Point", "MultiPoint", "LineString", "MultiLineString"];

/**
 * WGS 84, and the systems of longitude and latitude that version 11 of the EPSG dataset puts within about two metres of it.
 */
const DEGREE_SYSTEMS = [
  3824, 3889, 4023, 4046, 4075, 4081, 4130, 4133, 4148, 4151, 4152, 4163, 4166, 4167, 4170, 4171, 4173, 4176, 4180,
  4189, 4190, 4258, 4269, 4283, 4326, 4463, 4470, 4483, 4490, 4558, 4612, 4617, 4619, 4624, 4627, 4659, 4661, 4667,
  4669, 4670, 4674, 4686, 4687, 4693, 4694, 4702, 4737, 4742, 4747, 4749, 4755, 4757, 4758, 4759, 4761, 4762, 4763,
  4764, 4765, 4979, 5013, 5246, 5252, 5264, 5324, 5340, 5354, 5365, 5371, 5373, 5381, 5393, 5489, 5546, 5593, 5886,
  6135, 6318, 6365, 6668, 6706, 7073, 7373, 7686, 7798, 7844, 7881, 7886, 8086, 8427, 8431, 8685, 8699, 8818, 8900,
  9140, 9333, 9702, 9777, 9782, 10299, 10310, 10328, 10475, 10671, 20046,
];

const ASK_FOR_GEOJSON =
  "Export it as GeoJSON. Overpass turbo offers that, and Nominatim does with format=geojson&polygon_geojson=1.";

type Members = Partial<Record<string, unknown>>;

export function polygonsOfGeoJson(root: unknown): Polygon[] {
  const polygons: Polygon[] = [];
  const skipped = new Set<string>();
  const lines: unknown[] = [];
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
        const [outer, ...holes] = listIn(type, rings).map((ring) => toRing(positionsIn(type, ring), "GeoJSON"));
        if (outer) polygons.push(withHoles(outer, holes));
      }
    } else if (typeof type === "string" && SKIPPED_TYPES.includes(type)) {
      skipped.add(type);
      if (type.endsWith("LineString")) lines.push(type === "LineString" ? [coordinates] : coordinates);
    } else if (typeof type === "string") throw notGeoJson(`it has the type ${shown(type)}`);
    else throw notGeoJson('an object has no "type"', ASK_FOR_GEOJSON);
  }
  if (polygons.length > 0 || skipped.size === 0) return polygons;
  const outlines = outlinesIn(lines.flat().map((line) => positionsIn("LineString", line)));
  if (outlines.length > 0) return outlines;
  const advice = "An area needs a Polygon or a MultiPolygon, or a line that ends where it starts.";
  throw failure("input", `it has no polygon, only ${listSome([...skipped])}`, advice);
}

/** The closed lines as polygons. There are none if some lines are pieces of one outline, since that would be left out. */
function outlinesIn(lines: Position[][]): Polygon[] {
  const endsOf = (line: Position[]): string[] => [line[0], line.at(-1)].map((end) => `${end?.slice(0, 2)}`);
  const isClosed = (line: Position[]): boolean => new Set(endsOf(line)).size === 1;
  const openEnds = lines.filter((line) => !isClosed(line)).flatMap(endsOf);
  if (new Set(openEnds).size < openEnds.length) return [];
  const rings = lines.filter(isClosed).map((line) => toRing(line, "GeoJSON"));
  return rings.filter((ring) => ring !== undefined).map((ring) => [ring]);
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
  const text = typeof system === "object" ? "" : String(system);
  if (/CRS:?(84h?|83)$/i.test(text) || DEGREE_SYSTEMS.includes(Number(/\b\d{4,5}$/.exec(text)))) return;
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
