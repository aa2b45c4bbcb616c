// Natural Earth's land and borders, as SVG paths.
import { type GeoPermissibleObjects, type GeoProjection, geoArea, geoPath } from "d3-geo";
import { feature, mesh } from "topojson-client";
import { loadCommonJs } from "../../../base/commonjs.js";

type Atlas = Parameters<typeof mesh>[0];
type Shapes = NonNullable<Parameters<typeof mesh>[1]>;

interface Outline {
  land: string;
  /** With the coasts. */
  borders: string;
}

/** An outline that takes more gives way to a coarser one. */
const MOST_BYTES = 400_000;

export function outlineOf(projection: GeoProjection, widthDegrees: number): Outline {
  for (const scale of widthDegrees <= 16 ? ["10m", "50m"] : widthDegrees <= 100 ? ["50m"] : []) {
    const outline = outlineAt(projection, scale);
    if (outline.land.length + outline.borders.length <= MOST_BYTES) return outline;
  }
  return outlineAt(projection, "110m");
}

function outlineAt(projection: GeoProjection, scale: string): Outline {
  const atlas = loadCommonJs<Atlas>(`world-atlas/countries-${scale}.json`);
  const trace = (shape: GeoPermissibleObjects): string => geoPath(projection).digits(1)(shape) ?? "";
  const land = feature(atlas, atlas.objects.land);
  const polygons = ("features" in land ? land.features : [land]).flatMap(({ geometry }) =>
    geometry.type === "MultiPolygon" ? geometry.coordinates : [],
  );
  // Rounding has turned some islets inside out, and each of those would cover the sea.
  const sound = polygons.filter((coordinates) => geoArea({ type: "Polygon", coordinates }) < 2 * Math.PI);
  return {
    land: trace({ type: "MultiPolygon", coordinates: sound }),
    borders: trace(mesh(atlas, atlas.objects.countries as Shapes)),
  };
}
