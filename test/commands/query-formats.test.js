import assert from "node:assert/strict";
import { cpSync, readFileSync } from "node:fs";
import { describe, it } from "node:test";
import { changeset, osm } from "../support/changesets.js";
import { converted, refuse, succeed, tempFile, tempPath } from "../support/cli.js";

const box = (west, south, east, north) => ` min_lon="${west}" min_lat="${south}" max_lon="${east}" max_lat="${north}"`;
const BOXES = [box(1, 2, 3.0000001, 4), box(1, 2, 1, 2), box(1, 2, 1, 5), box(3, 2, 1, 4), ""];
const GEOMETRIES = [
  { type: "Polygon", coordinates: JSON.parse("[[[1,2],[3.0000001,2],[3.0000001,4],[1,4],[1,2]]]") },
  { type: "Point", coordinates: [1, 2] },
  { type: "LineString", coordinates: JSON.parse("[[1,2],[1,5]]") },
  null,
  null,
];
const COMMENT = '<tag k="comment" v="&quot;}]\\&#10;"/>';
const input = tempFile(osm(BOXES.map((sides, index) => changeset(index + 1, sides, COMMENT)).join("")));
const { out } = await converted(input, "--geometry", "--derive", "imagery");
const ask = async (...args) => (await succeed(["query", out, ...args])).stdout;

describe("GeoJSON", () => {
  it("lists changesets with their boxes, and keeps their text", async () => {
    const path = tempPath("list.geojson");
    await ask("--output", path);
    const { type, features } = JSON.parse(readFileSync(path, "utf8"));
    assert.equal(type, "FeatureCollection");
    assert.deepEqual(features.map(({ geometry }) => geometry).reverse(), GEOMETRIES);
    assert.deepEqual([features[0].properties.id, features[0].properties.comment], [5, '"}]\\\n']);
  });

  it("takes a geometry column, and is valid for any number of rows", async () => {
    const features = async (sql) => JSON.parse(await ask(sql, "--format", "geojson")).features;
    assert.deepEqual(
      await features("select id, geometry from changesets order by id"),
      GEOMETRIES.map((geometry, index) => ({ type: "Feature", geometry, properties: { id: index + 1 } })),
    );
    assert.deepEqual(await features("from changesets where false"), []);
    assert.equal((await features("select geometry from changesets, range(1000)")).length, 5000);
  });

  it("needs a box or a geometry", () =>
    refuse(["query", out, "select id from changesets", "--format", "geojson"], 2, /Select min_lon, min_lat/));
});

it("Markdown keeps text as text", async () => {
  const path = tempPath("list.md");
  const text = "<b>|[a](https://b) *c* _d_ `e` {:g} &amp; www.f\\";
  await ask(`select '${text}' || chr(10) || chr(27) as "a|b", null as num_changes, -1.5 as n`, "--output", path);
  const escaped =
    "&lt;b&gt;\\|\\[a\\](https\\://b) \\*c\\* \\_d\\_ \\`e\\` \\{:g\\} &amp;amp; www\\.f\\\\<br>\\\\u001b";
  assert.equal(readFileSync(path, "utf8"), `| a\\|b | num_changes | n |\n|---|---|---|\n| ${escaped} |  | -1.5 |\n`);
});

it("--no-header gives bare values, and --file - reads standard input", async () => {
  const sql = "select id from changesets where id < 3 order by id";
  assert.equal((await succeed(["query", out, "--file", "-", "--no-header"], { input: sql })).stdout, "1\n2\n");
  assert.equal(await ask(sql, "--no-header", "--format", "table"), "1\n2\n");
  await refuse(["query", out, sql, "--no-header", "--format", "markdown"], 2, /only for csv and table/);
});

it("a table shortens binary values", async () => {
  const text = await ask("select geometry, 'a'::blob from changesets where id = 1", "--format", "table", "--no-header");
  assert.equal(text, "01030000000100000005000000000000… (93 B)  61\n");
});

describe("an error in SQL", () => {
  it("shows how to add a derived column", async () => {
    const command = /To add it, run: osm-changesets convert \S+ NEW_FOLDER --derive imagery,editor --geometry$/m;
    for (const sql of ["select editor from changesets", "select c.Editor_Version from changesets c"])
      await refuse(["query", out, sql], 1, command);
    const { stderr } = await refuse(["query", out, "select imagery from range(1)"], 1, /Binder Error/);
    assert.doesNotMatch(stderr, /--derive/);
  });

  it("quotes the dataset's path in that command", async () => {
    const folder = tempPath("it's mine");
    cpSync(out, folder, { recursive: true });
    const ending = process.platform === "win32" ? /it's mine" NEW_FOLDER/ : /it'\\''s mine' NEW_FOLDER/;
    await refuse(["query", folder, "select editor from changesets"], 1, ending);
  });

  it("does not advise installing an extension", async () => {
    for (const sql of ["select st_area(geometry) from changesets", "select '1'::inet"]) {
      const { stderr } = await refuse(["query", out, sql], 1, /DuckDB's extension (spatial|inet)/);
      assert.doesNotMatch(stderr, /install/i);
    }
  });
});
