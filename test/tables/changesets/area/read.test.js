// The files of --area.
import assert from "node:assert/strict";
import { existsSync, truncateSync } from "node:fs";
import { describe, it } from "node:test";
import { decodePolyline, encodePolyline } from "../../../../dist/tables/changesets/area/polyline.js";
import { readArea } from "../../../../dist/tables/changesets/area/read.js";
import { refuse, SAMPLE, tempPath } from "../../../support/cli.js";
import { LONG_ONLY } from "../../../support/long.js";
import { serve } from "../../../support/server.js";
import { areaFile, collection, feature, poly, polygon, rectangle, selected } from "./shapes.js";

const [OUTER, HOLE, ISLAND] = [rectangle(-10, -10, 10, 10), rectangle(2, 2, 8, 8), rectangle(4, 4, 6, 6)];
const MULTI = { type: "MultiPolygon", coordinates: [[OUTER, HOLE], [ISLAND]] };
const POLY = poly([
  ["1", OUTER],
  ["!2", HOLE],
  ["3", ISLAND],
]);
const withEachRing = (change) => ({ ...MULTI, coordinates: MULTI.coordinates.map((rings) => rings.map(change)) });
const withCrs = (name) => ({ ...collection(MULTI), crs: { type: "name", properties: { name } } });
const diagonal = (...values) => values.map((value) => [value, value]);

describe("an island in a lake is read from", () => {
  const forms = {
    "a MultiPolygon": MULTI,
    "a Feature": feature(MULTI),
    "features, among a label and a null": collection(
      { type: "Point", coordinates: [3, 3] },
      null,
      polygon(ISLAND),
      polygon(OUTER, HOLE),
    ),
    "a GeometryCollection": feature({ type: "GeometryCollection", geometries: [MULTI, polygon()] }),
    "rings that are wound the other way": withEachRing((ring) => ring.toReversed()),
    "open rings with heights": withEachRing((ring) => ring.slice(1).map((each) => [...each, 500])),
    "GDAL's crs": withCrs("urn:ogc:def:crs:OGC:1.3:CRS84"),
    "a national crs in degrees": withCrs("urn:ogc:def:crs:EPSG::4258"),
    "Colombia's crs": withCrs("urn:ogc:def:crs:EPSG::4686"),
    "Singapore's crs": withCrs("EPSG:4757"),
    "GeoJSON with a byte-order mark": `\ufeff\r\n${JSON.stringify(MULTI, null, 2)}`,
    "GeoJSON in UTF-16": Buffer.from(`\ufeff${JSON.stringify(MULTI)}`, "utf16le"),
    ".poly": POLY,
    ".poly from Windows": `\ufeff${POLY.replaceAll("\n", "\r\n\r\n").replaceAll("   ", "\t").trimEnd()}`,
    ".poly with a name in Latin-1": Buffer.from(POLY.replace("none", "Zürich"), "latin1"),
    ".poly with an empty name": POLY.replace("none", ""),
    ".poly with a name in brackets": POLY.replace("none", "[draft] lake"),
    ".poly with heights": POLY.replace(/^(\s+\S+\s+\S+)$/gm, "$1 500"),
    ".poly with the hole first": poly(Object.entries({ "!lake": HOLE, island: ISLAND, land: OUTER })),
    ".poly with the hole after a distant ring": poly(
      Object.entries({ far: rectangle(50, 50, 51, 51), "!lake": HOLE, land: OUTER, island: ISLAND }),
    ),
  };
  for (const [name, content] of Object.entries(forms))
    it(name, async () =>
      assert.deepEqual(await selected(areaFile(content, "area"), diagonal(-11, -9, 3, 5, 9)), diagonal(-9, 5, 9)),
    );

  it("a URL", async (context) => {
    const { url } = await serve(context, (_, response) => response.end(POLY));
    assert.deepEqual(await selected(`${url}/lake.poly`, diagonal(3, 5)), diagonal(5));
  });
});

it("a hole of a .poly file is cut from every ring before it", async () => {
  const rings = [
    ["west", rectangle(0, 0, 4, 9)],
    ["east", rectangle(5, 0, 9, 9)],
    ["!lake", rectangle(2, 2, 7, 7)],
  ];
  assert.deepEqual(await selected(areaFile(poly(rings)), diagonal(1, 3, 6, 8)), diagonal(1, 8));
});

it("an early hole is cut from its ring, although the bounds of the ring before it surround it", async () => {
  const triangle = JSON.parse("[[-9,-9],[9,-9],[-9,9],[-9,-9]]");
  const rings = Object.entries({ triangle, "!lake": rectangle(4, 4, 6, 6), land: rectangle(2, 2, 8, 8) });
  assert.deepEqual(await selected(areaFile(poly(rings)), diagonal(-1, 1, 3, 5, 7)), diagonal(-1, 3, 7));
});

it("the advice for a .poly file that is too large names no tool that cannot open it", async () => {
  const large = areaFile("", "large.poly");
  truncateSync(large, 50_000_001);
  await refuse(["convert", SAMPLE, tempPath(), "--area", large], 1, /Export it again with fewer vertices/);
});

it("joined .poly files are a union, and each hole belongs to its own file", async () => {
  const west = poly([["1", rectangle(0, 0, 4, 4)]]);
  const east = poly(Object.entries({ land: rectangle(2, 2, 9, 9), "!lake": rectangle(3, 3, 6, 6) }));
  const points = diagonal(1, 2.5, 3.5, 5, 8, 10);
  for (const text of [west + east, east + west, west.trimEnd() + east, `${west}\n\ufeff${east}`, west + east.slice(4)])
    assert.deepEqual(await selected(areaFile(text), points), diagonal(1, 2.5, 3.5, 8), text);
  const onlyHole = poly([["!1", rectangle(3, 3, 6, 6)]]);
  assert.deepEqual(await selected(areaFile(west + onlyHole), points), diagonal(1, 2.5));
});

it("a long edge of a .poly file does not cross the antimeridian", async () => {
  const points = [-179, -100, 60, 169].map((lon) => [lon, 40]);
  const triangle = [-175, 178, 170].map((lon, index) => [lon, index === 1 ? 0 : 41]).toSpliced(1, 0, [0, 0]);
  assert.deepEqual(await selected(areaFile(poly([["1", rectangle(-20, 10, 180, 80)]])), points), points.slice(2));
  assert.deepEqual(await selected(areaFile(poly([["1", triangle]])), points), points.slice(1));
});

it("closed lines are outlines, unless the file has a polygon", async () => {
  const [west, east] = [rectangle(0, 0, 2, 2), rectangle(4, 4, 6, 6)];
  const line = (coordinates) => ({ type: "LineString", coordinates });
  for (const [area, expected] of [
    [line(west), [1]],
    [{ type: "MultiLineString", coordinates: [west, east] }, [1, 5]],
    [collection({ type: "Point", coordinates: [3, 3] }, line(west), line(east.slice(1))), [1]],
    [collection(line(west), polygon(east)), [5]],
  ])
    assert.deepEqual(await selected(areaFile(area), diagonal(1, 3, 5)), diagonal(...expected));
});

it("the same polygons give the same area, in any format and order", async () => {
  const parts = [polygon(ISLAND), polygon(OUTER, HOLE), polygon(ISLAND)];
  assert.deepEqual(await readArea([areaFile(POLY)], {}), await readArea(parts, {}));
});

it("rings are stored as encoded polylines, with differences of up to 360 degrees", () => {
  // The example in the format's documentation.
  const example = Int32Array.of(-12020000, 3850000, -12095000, 4070000, -12645300, 4325200);
  assert.equal(encodePolyline(example), "_p~iF~ps|U_ulLnnqC_mqNvxq`@");
  const world = Int32Array.from(rectangle(-18e8, -9e8, 18e8, 9e8).flat());
  assert.deepEqual(decodePolyline(encodePolyline(world)), world);
});

describe("--area refuses", () => {
  const cases = {
    "an empty file": ["", /it is empty/],
    "nothing but brackets": [`["[\\"",${"[".repeat(1e5)}`, /nesting of objects and arrays is over the limit of 64/],
    "millions of empty arrays": [`[${"[],".repeat(5e6)}[]]`, /more than 5,000,000 objects and arrays/],
    "no features": [collection(), /it has no polygon/],
    "a line": [feature({ type: "LineString", coordinates: OUTER.slice(1) }), /it has no polygon, only LineString/],
    "an outline in pieces, beside a closed one": [
      { type: "MultiLineString", coordinates: [OUTER.slice(0, 3), OUTER.slice(2), ISLAND] },
      /it has no polygon, only MultiLineString/,
    ],
    "a crs that is 100 m off": [withCrs("EPSG:4230"), /"crs" is "EPSG:4230"/],
    "two vertices": [polygon(diagonal(1, 2, 1)), /no polygon with three or more vertices/],
    metres: [polygon(rectangle(5e5, 52e5, 6e5, 53e5)), /500000, 5200000 .* projected/],
    "a projected crs": [withCrs("urn:ogc:def:crs:EPSG::3857"), /"crs" is ".*3857": the coordinates are projected/],
    "the latitude first": [polygon(rectangle(35, 139, 36, 140)), /35, 139 has a latitude that is not/],
    "a longitude past 180": [polygon(rectangle(177, -19, 182, -16)), /182, -19 has a longitude that is not/],
    "an uncut polygon": [polygon(rectangle(177, -19, -178, -16)), /from longitude 177 to -178 .* antimeridian/],
    "an uncut polygon with vertices on the antimeridian": [
      polygon([...[177, 180, -180, -178].map((x) => [x, -19]), ...[-178, -180, 180, 177].map((x) => [x, -16])]),
      /from longitude 180 to -180 .* antimeridian/,
    ],
    "an island as a hole": [polygon(HOLE, rectangle(20, 20, 30, 30)), /a hole that is outside its outer ring/],
    "a hole before its outer ring": [polygon(HOLE, OUTER), /a hole that is outside its outer ring/],
    "numbers in quotes": [polygon(OUTER.map((each) => each.map(String))), /\["-10", "-10"\] where \[longitude/],
    "a list too few": [{ type: "Polygon", coordinates: OUTER }, /a Polygon has -10 where \[longitude/],
    "a list too many": [{ ...MULTI, type: "Polygon" }, /a Polygon has \[\[…\], \[…\], \[…\]/],
    TopoJSON: [{ type: "Topology" }, /not valid GeoJSON: it has the type "Topology"/],
    "half of the JSON": [JSON.stringify(MULTI).slice(0, 50), /it is not valid JSON/],
    KML: ["<kml/>", /neither GeoJSON nor an Osmosis .poly file/],
    "a .poly without rings": ["none\nEND\n", /it has no polygon/],
    "a .poly that is cut off": [POLY.slice(0, POLY.indexOf("!2")), /the last END is missing/],
    "a second .poly that is cut off": [POLY + POLY.slice(0, -4), /the last END is missing/],
    "decimal commas": [POLY.replaceAll(".", ","), /line 3: expected a longitude and a latitude/],
    "a ring without a name": [POLY.replace("!2\n", ""), /line 9: expected the name of a ring/],
    "a .poly with only a hole": [poly([["!1", HOLE]]), /it has no polygon/],
  };
  for (const [name, [content, message]] of Object.entries(cases)) {
    it(name, () => assert.rejects(selected(areaFile(content), []), { code: "input", message }));
  }

  it("projected coordinates with advice, before it makes the folder", async () => {
    const [file, out] = [areaFile(cases.metres[0]), tempPath()];
    await refuse(
      ["convert", SAMPLE, out, "--area", file],
      1,
      /^error: .*area.geojson: the vertex .*\n.*ogr2ogr -t_srs/,
    );
    assert.equal(existsSync(out), false);
  });

  it("a .poly file without advising GDAL, which cannot open it", async () => {
    for (const [ring, message] of [
      [rectangle(177, -19, -178, -16), /may or may not cross the antimeridian\n.*as two rings/],
      [rectangle(177, -19, 182, -16), /not between -180 and 180\nWrite a ring/],
      [rectangle(5e5, 52e5, 6e5, 53e5), /projected\nExport it again/],
    ])
      await refuse(["convert", SAMPLE, tempPath(), "--area", areaFile(poly([["1", ring]]))], 1, message);
  });

  it("Nominatim's own JSON, and says how to get GeoJSON", () =>
    refuse(["convert", SAMPLE, tempPath(), "--area", areaFile([{ geojson: MULTI }])], 1, /format=geojson/));

  it("a file that is missing, unnamed or too large", async () => {
    const [command, large] = [["convert", SAMPLE, tempPath(), "--area"], areaFile("")];
    await refuse([...command, tempPath()], 1, /cannot read .*: no such file/);
    await refuse([...command, ""], 2, /--area: the name of the file is empty/);
    truncateSync(large, 50_000_001);
    await refuse([...command, large], 1, /larger than 50.0 MB/);
  });

  it("more than a million vertices [long]", LONG_ONLY, async () => {
    const ring = Array.from({ length: 10_001 }, (_, index) => [index / 1000, index % 2]);
    const area = { type: "MultiPolygon", coordinates: Array(100).fill([ring]) };
    await assert.rejects(selected(area, []), { code: "input", message: /more than 1,000,000 vertices/ });
  });
});
