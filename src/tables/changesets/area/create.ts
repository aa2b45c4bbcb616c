// Makes an area from polygons. It is separate from stored.ts because node:crypto would delay the start of every worker.
import { createHash } from "node:crypto";
import { type Bounds, narrowestBounds, type Polygon, toDegrees, vertexCount } from "./polygons.js";
import { encodePolyline } from "./polyline.js";
import type { Area } from "./stored.js";

/** The order of the polygons makes no difference, and neither does a repeated polygon. */
export function createArea(given: readonly Polygon[]): Area {
  const byText = new Map(given.map((polygon) => [polygon.map(encodePolyline).join(","), polygon]));
  const polygons = [...byText.keys()].sort().join(";");
  return {
    vertices: vertexCount([...byText.values()].flat()),
    bounds: narrowestBounds(given).map(toDegrees) as Bounds,
    sha256: checksumOf(polygons),
    polygons,
  };
}

export function isIntact({ polygons, sha256 }: Area): boolean {
  return checksumOf(polygons) === sha256;
}

function checksumOf(polygons: string): string {
  return createHash("sha256").update(polygons).digest("hex");
}
