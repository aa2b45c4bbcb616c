// Areas and changesets for the tests of --area.
import { boxTestFor } from "../../../../dist/tables/changesets/area/box-test.js";
import { readArea } from "../../../../dist/tables/changesets/area/read.js";
import { changeset } from "../../../support/changesets.js";
import { tempFile } from "../../../support/cli.js";

export const rectangle = (west, south, east, north) => [
  [west, south],
  [east, south],
  [east, north],
  [west, north],
  [west, south],
];
export const polygon = (...rings) => ({ type: "Polygon", coordinates: rings });
export const feature = (geometry) => ({ type: "Feature", properties: {}, geometry });
export const collection = (...geometries) => ({ type: "FeatureCollection", features: geometries.map(feature) });
export const areaFile = (content, name = "area.geojson") =>
  tempFile(typeof content === "string" || Buffer.isBuffer(content) ? content : JSON.stringify(content), name);

/** `rings` has a name and the vertices for each ring. */
export function poly(rings) {
  const number = (value) => value.toExponential(6).replace(/e([+-])/, "E$10");
  const sections = rings.map(([name, ring]) => [
    name,
    ...ring.map((each) => `   ${each.map(number).join("   ")}`),
    "END",
  ]);
  return `${["none", ...sections.flat(), "END"].join("\n")}\n`;
}

/** A point stands for a box without width and height. */
export const boxed = (id, [west, south, east = west, north = south]) =>
  changeset(id, `min_lon="${west}" min_lat="${south}" max_lon="${east}" max_lat="${north}"`);

/** Those of the boxes that are in the area. */
export async function selected(area, boxes) {
  const isInArea = boxTestFor(await readArea([area], {}));
  return boxes.filter(([west, south, east = west, north = south]) => isInArea(+west, +south, +east, +north));
}
