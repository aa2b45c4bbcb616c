import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { update } from "../../../dist/commands/update/update.js";
import { changeset, osm } from "../../support/changesets.js";
import { converted, refuse, SAMPLE, tempFile, tempPath } from "../../support/cli.js";
import { geoMetadata, globOf, readIds, readRows, sql } from "../../support/duckdb.js";
import { FIRST, feedFiles, writeFeed } from "../../support/feed.js";
import { SAMPLE_DATASET } from "../../support/sample.js";

const boxed = (id, west, south, east, north) =>
  changeset(id, `min_lon="${west}" min_lat="${south}" max_lon="${east}" max_lat="${north}"`);

describe("filters", () => {
  it("take --since inclusive and --until exclusive", async () => {
    const times = ["2019-12-31T23:59:59Z", "2020-01-01T00:00:00Z", "2020-05-31T21:59:59Z", "2020-05-31T22:00:00Z"];
    const input = tempFile(osm(times.map((time, id) => changeset(id, "", "", time)).join("")));
    const { out, summary } = await converted(input, "--since", "2020", "--until", "2020-06-01T00:00+02:00");
    assert.deepEqual([await readIds(out), summary.warnings], [[1, 2], []]);
  });

  it("take a box that touches --bbox, also across the antimeridian", async () => {
    const input = tempFile(
      osm(
        [
          boxed(1, 0, 0, 10, 10),
          boxed(2, 175, 0, 176, 1),
          boxed(3, -176, 0, -175, 1),
          boxed(4, -180, -90, 180, 90),
          boxed(5, 175, 50, 176, 51),
          changeset(6),
        ].join(""),
      ),
    );
    assert.deepEqual(await readIds((await converted(input, "--bbox", "10,10,20,20")).out), [1, 4]);
    assert.deepEqual(await readIds((await converted(input, "--bbox", "170,-5,-170,5")).out), [2, 3, 4]);
  });

  it("give the rows that SQL gives", async () => {
    const some = await converted(SAMPLE, "--since", "2015-03-01", "--bbox", "-30,-10,60,40");
    const where =
      "created_at >= '2015-03-01 00:00:00Z' and min_lon <= 60 and max_lon >= -30 and min_lat <= 40 and max_lat >= -10";
    const expected = await sql(
      `select * exclude opened_year from ${globOf(SAMPLE_DATASET)} where ${where} order by id`,
    );
    assert.ok(expected.length > 100);
    assert.deepEqual(await readRows(some.out), expected);
  });

  const wrong = [
    ["--since", "03/04/2020"],
    ["--since", "2021", "--until", "2020"],
    ["--bbox", "1,2,3"],
    ["--bbox", "1,9,3,4"],
    ["--bbox", "0,0,1,91"],
    ["--bbox", "1,,3,4"],
  ];
  for (const flags of wrong)
    it(`refuse ${flags.join(" ")}`, () =>
      refuse(["convert", SAMPLE, tempPath(), ...flags], 2, new RegExp(`^error: ${flags[0]}: `)));
});

it("--geometry writes GeoParquet, and update keeps its metadata true", async () => {
  const boxes = [
    boxed(1, 1, 2, 3, 4),
    boxed(2, 1, 2, 1, 2),
    boxed(3, 1, 2, 1, 5),
    boxed(4, -214.7483648, 0, 1, 1),
    boxed(5, 3, 0, 1, 1),
    boxed(6, 0, 0, 1, 91),
    changeset(7),
  ];
  const { out } = await converted(tempFile(osm(boxes.join(""))), "--geometry");
  const rows = await sql(`select st_astext(st_geomfromwkb(geometry)) as wkt, bbox, min_lon from ${globOf(out)}`);
  assert.deepEqual(
    rows.map(({ wkt }) => wkt),
    ["POLYGON ((1 2, 3 2, 3 4, 1 4, 1 2))", "POINT (1 2)", "LINESTRING (1 2, 1 5)", null, null, null, null],
  );
  assert.deepEqual(
    [rows[0].bbox, rows[3].bbox, rows[3].min_lon],
    [{ xmin: 1, ymin: 2, xmax: 3, ymax: 4 }, null, -214.7483648],
  );

  const covering = { bbox: Object.fromEntries(["xmin", "ymin", "xmax", "ymax"].map((side) => [side, ["bbox", side]])) };
  const metadata = (bbox) => [
    {
      version: "1.1.0",
      primary_column: "geometry",
      columns: { geometry: { encoding: "WKB", geometry_types: [], bbox, covering } },
    },
  ];
  assert.deepEqual(await geoMetadata(out), metadata([1, 2, 3, 5]));
  await update(out, { feed: writeFeed(feedFiles([boxed(1, -9, 2, 2, 4)])), fromSequence: FIRST });
  assert.deepEqual(await geoMetadata(out), metadata([-9, 2, 2, 5]));
});
