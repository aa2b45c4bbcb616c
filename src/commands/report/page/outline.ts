// Natural Earth's land and borders, as SVG paths.
import { type GeoPermissibleObjects, type GeoProjection, geoArea, geoPath } from "d3-geo";
import { feature, mesh } from "topojson-client";
import { loadCommonJs } from "../../../base/commonjs.js";
import type { Bounds } from "../../../tables/changesets/area/polygons.js";

type Atlas = Parameters<typeof mesh>[0];
type Shapes = NonNullable<Parameters<typeof mesh>[1]>;

interface Outline {
  land: string;
  /** With the coasts. */
  borders: string;
}

/** An outline that is larger than this is replaced by a coarser one. */
const MOST_BYTES = 400_000;

export function outlineOf(projection: GeoProjection, bounds: Bounds): Outline {
  const widthDegrees = bounds[2] - bounds[0];
  for (const scale of widthDegrees <= 16 ? ["10m", "50m"] : widthDegrees <= 100 ? ["50m"] : []) {
    const outline = outlineAt(projection, bounds, scale);
    if (outline.land.length + outline.borders.length <= MOST_BYTES) return outline;
  }
  return outlineAt(projection, bounds, "110m");
}

function outlineAt(projection: GeoProjection, bounds: Bounds, scale: string): Outline {
  const atlas = loadCommonJs<Atlas>(`world-atlas/countries-${scale}.json`);
  const trace = (shape: GeoPermissibleObjects): string => geoPath(projection).digits(1)(shape) ?? "";
  const land = feature(atlas, atlas.objects.land);
  const polygons = ("features" in land ? land.features : [land]).flatMap(({ geometry }) =>
    geometry.type === "MultiPolygon" ? geometry.coordinates : [],
  );
  // Rounding has turned some islets inside out, and each of those would cover the sea.
  const valid = polygons
    .filter(([outer]) => mayShow(outer, bounds))
    .filter((coordinates) => geoArea({ type: "Polygon", coordinates }) < 2 * Math.PI);
  const lines = mesh(atlas, atlas.objects.countries as Shapes).coordinates.filter((line) => mayShow(line, bounds));
  return {
    land: trace({ type: "MultiPolygon", coordinates: valid }),
    borders: trace({ type: "MultiLineString", coordinates: lines }),
  };
}

/** Projecting the whole world takes seconds, so shapes that are well outside the map are dropped first. */
function mayShow(line: number[][], [west, south, east, north]: Bounds): boolean {
  let [left, bottom, right, top] = [180, 90, -180, -90];
  for (const point of line) {
    left = Math.min(left, point[0]);
    right = Math.max(right, point[0]);
    bottom = Math.min(bottom, point[1]);
    top = Math.max(top, point[1]);
  }
  // Such a shape crosses the antimeridian or surrounds a pole, and its box says nothing.
  if (right - left > 180) return true;
  return bottom <= north + 1 && top >= south - 1 && ((left <= east + 1 && right >= west - 1) || left <= east - 359);
}
