// The outline of an area as an SVG path, with no more detail than the page can show.
import { type GeoProjection, geoStream } from "d3-geo";
import { type Ring, toDegrees } from "../../../tables/changesets/area/polygons.js";
import { type Area, polygonsOf } from "../../../tables/changesets/area/stored.js";

type Point = [x: number, y: number];

const MAX_BYTES = 100_000;
/** d3 takes an edge the short way around the globe, so a longer one than this is drawn in steps. */
const MAX_EDGE_DEGREES = 90;

export function areaPath(area: Area, projection: GeoProjection): string {
  const lines: Point[][] = [];
  const ignore = (): void => {};
  geoStream(
    { type: "MultiLineString", coordinates: polygonsOf(area).flat().map(positionsOf) },
    // An area's edges are straight in longitude and latitude, so they must not be bent into great circles.
    projection.precision(0).stream({
      lineStart: () => lines.push([]),
      point: (x, y) => lines[lines.length - 1].push([x, y]),
      ...{ lineEnd: ignore, polygonStart: ignore, polygonEnd: ignore },
    }),
  );
  for (let step = 0.5; ; step *= 2) {
    // Islets that fall on the same spot are drawn once.
    const path = [...new Set(lines.map((line) => snapped(line, step)))].join("");
    if (path.length <= MAX_BYTES) return path;
  }
}

function positionsOf(ring: Ring): Point[] {
  const positions: Point[] = [[toDegrees(ring[0]), toDegrees(ring[1])]];
  for (let at = 2; at < ring.length; at += 2) {
    const [fromLon, fromLat] = positions[positions.length - 1];
    const [width, height] = [toDegrees(ring[at]) - fromLon, toDegrees(ring[at + 1]) - fromLat];
    const steps = Math.max(1, Math.ceil(Math.abs(width) / MAX_EDGE_DEGREES));
    for (let step = 1; step <= steps; step++)
      positions.push([fromLon + (width * step) / steps, fromLat + (height * step) / steps]);
  }
  return positions;
}

/** Moves the points to a grid of `step` pixels, and drops each that is within two steps of the last one kept. */
function snapped(line: Point[], step: number): string {
  let [kept] = line;
  const points = line.filter((point, index) => {
    const isEnd = index === 0 || index === line.length - 1;
    if (!isEnd && Math.hypot(point[0] - kept[0], point[1] - kept[1]) < 2 * step) return false;
    kept = point;
    return true;
  });
  return `M${points.map((point) => point.map((pixels) => Math.round(pixels / step) * step).join(" ")).join("L")}`;
}
