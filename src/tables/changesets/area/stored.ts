// An area as the manifest stores it. The polygons are one string, which is quick to compare and to send to a worker.
import { formatCount } from "../../../base/text.js";
import type { Bounds, Polygon } from "./polygons.js";
import { decodePolyline } from "./polyline.js";

/** The description of an area that is shown instead of all its vertices. */
export interface AreaSummary {
  vertices: number;
  /** In degrees. West is greater than east if they cross the antimeridian. */
  bounds: Bounds;
  /** The checksum of `polygons`, which identifies the area. */
  sha256: string;
}

export interface Area extends AreaSummary {
  /** Each ring is an encoded polyline. Commas separate the rings of a polygon, and semicolons the polygons. */
  polygons: string;
}

export function polygonsOf({ polygons }: Area): Polygon[] {
  return polygons.split(";").map((polygon) => polygon.split(",").map(decodePolyline));
}

export function summarizeArea({ vertices, bounds, sha256 }: AreaSummary): AreaSummary {
  return { vertices, bounds, sha256 };
}

export function describeArea({ vertices, bounds, sha256 }: AreaSummary): string {
  return `${formatCount(vertices)} vertices within ${bounds.join(",")} (checksum ${sha256.slice(0, 8)})`;
}
