import assert from "node:assert/strict";
import { join } from "node:path";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { UploadMaker } from "#generators/diffs.js";
import { instant } from "#generators/dump.js";
import { times } from "#generators/random.js";
import { DiffReader } from "../../dist/tables/edits/read.js";
import { DEFAULT_KEYS } from "../../dist/tables/edits/table.js";
import { bzip2 } from "../support/bzip2-writer.js";
import { manifestOf, refuse, runJson, SAMPLE, snapshot, succeed, tempFile, tempPath } from "../support/cli.js";
import { diffXml, expectEdits, expectedEdits, MIDNIGHT, SPELLINGS } from "../support/diffs.js";
import { columnTypes, readRows } from "../support/duckdb.js";
import { LONG_ONLY } from "../support/long.js";

const maker = new UploadMaker(2);
const FILES = times(3, (file) => times(6, (at) => maker.upload(499_998 + at, MIDNIGHT + 60 * file + at, 15)).flat());
const [FIRST, SECOND, THIRD] = FILES.map(diffXml);

const osc = (body) => tempFile(`<osmChange version="0.6">${body}</osmChange>`, "in.osc");
const META = 'changeset="7" timestamp="2026-11-14T00:00:00Z"';
const node = (id, version, lat, meta = META) => `<node id="${id}" version="${version}" ${meta} lat="${lat}" lon="0"/>`;
const way = (refs, tags, version = 1) =>
  `<way id="1" version="${version}" ${META}>${refs.map((ref) => `<nd ref="${ref}"/>`).join("")}${tags}</way>`;
const ROAD = '<tag k="highway" v="path"/>';

async function rowsOf(input, ...flags) {
  const out = tempPath();
  await succeed(["edits", input, out, ...flags]);
  return readRows(out, "changeset");
}

describe("edits from files", () => {
  it("adds up plain, gzip and bzip2 files, for the other commands to read", async () => {
    const [inputs, out] = [[FIRST, gzipSync(SECOND), bzip2(THIRD)].map((each) => tempFile(each)), tempPath()];
    const { rows, files, warnings } = await runJson(["edits", ...inputs, out]);
    assert.deepEqual({ rows, files, warnings }, { rows: 6, files: 2, warnings: [] });
    await expectEdits(out, expectedEdits(FILES));
    assert.deepEqual((await columnTypes(out)).slice(0, 5), [
      "changeset BIGINT",
      "uid BIGINT",
      "first_edit_at TIMESTAMP WITH TIME ZONE",
      "last_edit_at TIMESTAMP WITH TIME ZONE",
      "nodes_created INTEGER",
    ]);
    assert.equal((await runJson(["verify", out])).timestamp, instant(MIDNIGHT + 125));
    assert.equal((await succeed(["query", out, "select max(changeset) as id from edits"])).stdout, "id\n500003\n");

    const [keys, since, until] = [["addr:housenumber", "area"], MIDNIGHT + 2, MIDNIGHT + 61];
    await succeed(["edits", ...inputs, out, "--keys", keys, "--since", instant(since), "--until", instant(until)]);
    await expectEdits(out, expectedEdits(FILES, { keys, since, until }));
  });

  it("adds up more changesets than it merges at once", async () => {
    const ofChangesets = (count, step) =>
      osc(`<create>${times(count, (at) => node(1, 1, 0, META.replace("7", 1 + step * at))).join("")}</create>`);
    const out = tempPath();
    await succeed(["edits", ofChangesets(21_000, 2), ofChangesets(42_000, 1), out]);
    const sql = "select changeset % 2 as odd, nodes_created, count(*) from edits group by all order by all";
    assert.equal((await succeed(["query", out, sql, "--no-header"])).stdout, "0,1,21000\n1,2,21000\n");
  });

  it("gives the same rows for every way of writing the XML", () => {
    const reader = new DiffReader(DEFAULT_KEYS);
    const read = (xml) => reader.whole(Buffer.from(xml), "in.osc", { since: 0, until: Infinity }).rows;
    for (const [name, spell] of Object.entries(SPELLINGS)) assert.deepEqual(read(spell(FIRST)), read(FIRST), name);
  });

  it("measures only the segments that a changeset drew", async () => {
    const METERS_PER_DEGREE = (6_371_008.8 * Math.PI) / 180;
    const ways = [
      // One degree, to the first version of node 2. Nodes 2 and 3 are both old, and node 9 is not in the file.
      way([1, 2, 3, 9, 1], ROAD),
      // Node 4 is another changeset's, and node 5 is deleted.
      way([4, 1, 5], ROAD),
      way([1, 2], `${ROAD}<tag k="area" v="yes"/>`),
      way([1, 2], '<tag k="highway" v="no"/>'),
      way([1, 2], ROAD, 2),
    ];
    const nodes = [node(1, 1, 0), node(2, 4, 50), node(2, 3, 1), node(3, 2, 5), node(4, 1, 9, META.replace("7", "8"))];
    const [row] = await rowsOf(
      osc(`<modify>${ways.join("")}${nodes.join("")}</modify><delete>${node(5, 1, 20)}</delete>`),
    );
    assert.ok(Math.abs(row.road_meters - METERS_PER_DEGREE) < 1e-6, String(row.road_meters));
    assert.deepEqual(
      [row.uid, row.nodes_created, row.nodes_modified, row.nodes_deleted, row.highway_created, row.highway_modified],
      [null, 1, 3, 1, 3, 1],
    );
  });

  it("keeps ids that a double cannot hold", async () => {
    const ids = [2n ** 53n + 1n, 2n ** 63n - 1n];
    const nodes = ids.map((id) => node(1, 1, 0, `uid="${id}" ${META.replace("7", id)}`));
    const rows = await rowsOf(osc(`<create>${nodes.join("")}</create>`));
    assert.deepEqual(
      rows.map(({ changeset, uid }) => [changeset, uid]),
      ids.map((id) => [id, id]),
    );
  });

  it("adds to rows that have already left memory [long]", LONG_ONLY, async () => {
    const files = times(2, (file) =>
      times(21_000, (at) => maker.upload(1 + at * 40, MIDNIGHT + file, 1).slice(0, 1)).flat(),
    );
    const out = tempPath();
    await succeed(["edits", ...files.map((file) => tempFile(diffXml(file))), out]);
    await expectEdits(out, expectedEdits(files.flat().map((element) => [element])));
  });

  it("refuses a file that is given twice, and warns about one that overlaps", async () => {
    const [input, out] = [tempFile(FIRST), tempPath()];
    await refuse(["edits", input, join(input, "..", "."), out], 2, /in\.osm is given twice/);
    assert.match((await succeed(["edits", input, tempFile(FIRST), out])).stderr, /the times of these files overlap/);
  });

  it("refuses what it cannot count, and leaves the dataset as it was", async () => {
    const out = tempPath();
    await succeed(["edits", osc(""), out]);
    assert.equal(manifestOf(out).formatVersion, 4);
    const before = snapshot(out);
    const good = node(1, 1, 0);
    const created = (xml) => osc(`<create>${xml}</create>`);
    for (const [input, message] of [
      [created(good.replace('changeset="7"', "")), /node 1: it has no changeset id\n.*Geofabrik/],
      [created(good.replace('"7"', '"0"')), /it has no changeset id/],
      [created(good.replace('version="1"', "")), /the attribute version of <node> is missing/],
      [created(good.replace("11-14", "02-30")), /line 1 .*timestamp=.* is not a date and time that exists/],
      [created(node(1, 1, 91)), /lat="91" is not between -90 and 90/],
      [created(way(["x"], "")), /ref="x" is not a whole number/],
      [created(good.slice(1)), /stray text between records/],
      [created(good.replace("node", "nod")), /<nod> is not a node, way or relation/],
      [osc(`<crate>${good}</crate>`), /directly in <create>, <modify> or <delete>/],
      [osc(`<create>${good}</modify>`), /<\/modify> appears where <\/create> is expected/],
      [tempFile(FIRST.slice(0, -40)), /the XML ends before <\/osmChange>/],
      [SAMPLE, /the root element is <osm>, not <osmChange>/],
    ])
      await refuse(["edits", input, out], 1, message);
    await refuse(["edits", SAMPLE, out, "--keys", "Nodes"], 2, /two columns would be named nodes_created/);
    await refuse(["edits", SAMPLE, out, "--skip-missing"], 2, /cannot be used with input files/);
    await refuse(["edits", out, "--since", "2026", "--diffs", out], 1, /counted from files/);
    assert.deepEqual(snapshot(out), before);
  });

  it("is named by the commands that cannot read a diff", async () => {
    for (const command of ["convert", "elements"])
      await refuse([command, tempFile(gzipSync(FIRST)), tempPath()], 1, /osm-changesets edits/);
  });
});
