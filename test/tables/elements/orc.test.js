import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { describe, it } from "node:test";
import { elements } from "../../../dist/tables/elements/elements.js";
import {
  parquetSnapshot,
  projectPath,
  refuse,
  runJson,
  snapshot,
  tempFile,
  tempPath,
  writeAt,
} from "../../support/cli.js";
import { globOf, sql } from "../../support/duckdb.js";
import { CHANGESETS, orc, PLANET } from "../../support/orc-writer.js";
import { sendFile, serve } from "../../support/server.js";

const rowsIn = (folder) =>
  sql(`from read_parquet(${globOf(folder)}, hive_partitioning = true) order by type, id, version`);

async function made(input, options) {
  const out = tempPath();
  const summary = await elements(input, out, { threads: 2, ...options });
  return { out, summary, rows: await rowsIn(out) };
}

/** The rows of a PBF fixture, as osm2orc would take them. */
function asInput(rows) {
  return rows.map((row) => ({ ...row, lat: row.lat?.toFixed(7), lon: row.lon?.toFixed(7) }));
}

const ALL = { keepUser: true, geometry: true };
const FROM_PBF = await made(projectPath("fixtures/map.osm.pbf"), ALL);
const ROWS = asInput(FROM_PBF.rows);
const TABLE = orc(PLANET, ROWS, { stripeRows: 2, dictionary: true });
const TABLE_FILE = tempFile(TABLE, "planet.orc");

describe("elements from ORC", () => {
  it("gives the rows and the geometry that PBF gives", async () => {
    const out = tempPath();
    const summary = await runJson(["elements", "-", out, "--keep-user", "--geometry"], { input: TABLE });
    assert.deepEqual(await rowsIn(out), FROM_PBF.rows);
    assert.equal(summary.waysWithoutGeometry, FROM_PBF.summary.waysWithoutGeometry);
    assert.deepEqual(parquetSnapshot((await made(TABLE_FILE, { ...ALL, threads: 3 })).out), parquetSnapshot(out));
  });

  it("takes ways before their nodes, mixed types, and a folder of files with empty ones", async () => {
    const shuffled = ROWS.map((row, index) => ({ row, place: (index * 7) % 4 })).sort((a, b) => b.place - a.place);
    const rows = shuffled.map(({ row }) => row);
    const first = writeAt(tempPath("part-0.orc"), orc(PLANET, rows.slice(0, 5)));
    writeAt(join(dirname(first), "part-1.orc"), orc(PLANET, rows.slice(5), { chunkBytes: 64 }));
    for (const empty of ["000000_0", "part-2.orc"]) writeAt(join(dirname(first), empty), "");
    assert.deepEqual((await made(dirname(first), { ...ALL, sliceBytes: 900 })).rows, FROM_PBF.rows);
    const ways = await made(dirname(first), { types: ["way"], columns: ["id", "version"], geometry: true });
    const expected = FROM_PBF.rows.filter(({ type }) => type === "way");
    assert.deepEqual(
      ways.rows,
      expected.map(({ id, version, geometry, bbox, type }) => ({ id, version, geometry, bbox, type })),
    );
    writeAt(join(dirname(first), "readme.txt"), "words");
    await assert.rejects(made(dirname(first)), /readme\.txt: it is not ORC/);
  });

  it("fetches no stream that --types and --columns do not need", async (context) => {
    // Padded, so that the first look at the file's end takes in no stream.
    const table = orc(PLANET, ROWS, { stripeRows: 2, footer: { 5: { 1: "padding", 2: "x".repeat(20_000) } } });
    const { url, requests } = await serve(context, (request, response) => sendFile(request, response, table));
    const { rows } = await made(`${url}/planet.orc`, { types: ["node"], columns: ["id", "nds", "version"] });
    const nodes = FROM_PBF.rows.filter(({ type }) => type === "node");
    assert.deepEqual(
      rows,
      nodes.map(({ id, nds, version, type }) => ({ id, nds, version, type })),
    );
    const ranges = requests.map(({ range }) => range.match(/\d+/g).map(Number));
    const isFetched = ({ start, end }) => start < end && ranges.some(([first, last]) => first < end && last >= start);
    for (const place of table.places) {
      const needed = ROWS[place.stripe * 2].type === "node" ? /^(type|id|version) / : /^type /;
      assert.equal(isFetched(place), needed.test(place.name), `${place.name} of stripe ${place.stripe}`);
    }
  });

  it("runs in shards", async () => {
    const [out, options] = [tempPath(), { types: ["node", "relation"], geometry: true, threads: 1 }];
    for (const shard of ["2/3", "0/3", "1/3"]) await elements(TABLE_FILE, out, { ...options, shard });
    await runJson(["merge-shards", out]);
    assert.deepEqual(parquetSnapshot(out), parquetSnapshot((await made(TABLE_FILE, options)).out));
  });

  it("fills what the table may not have null, and keeps the last of a repeated key", async () => {
    const tags = [
      ["a", "1"],
      ["a", "2"],
    ];
    const given = [
      { id: 2n ** 62n + 1n, type: "way", tags, visible: false },
      { id: -1, type: "node" },
    ];
    const nulls = Object.fromEntries(
      ["lat", "lon", "changeset", "timestamp", "uid", "version"].map((name) => [name, null]),
    );
    const expected = (isWayVisible) => [
      { ...nulls, id: -1, type: "node", tags: {}, nds: [], members: [], visible: true },
      { ...nulls, id: 2n ** 62n + 1n, type: "way", tags: { a: "2" }, nds: [], members: [], visible: isWayVisible },
    ];
    const { rows, summary } = await made(tempFile(orc(PLANET, given)));
    assert.deepEqual(rows, expected(false));
    assert.deepEqual(summary.warnings, ["kept the last value of a repeated tag key in 1 element"]);
    const { visible: _, ...early } = PLANET;
    assert.deepEqual((await made(tempFile(orc(early, given)))).rows, expected(true));
  });

  it("converts history, but not with --geometry", async () => {
    const { rows } = await made(projectPath("fixtures/history.osh.pbf"));
    assert.deepEqual((await made(tempFile(orc(PLANET, asInput(rows))))).rows, rows);
    const node = { id: 1, type: "node", version: 1 };
    for (const history of [[node, { ...node, version: 2 }], [{ ...node, visible: false }]])
      await assert.rejects(made(tempFile(orc(PLANET, history)), ALL), { code: "usage", message: /table of history/ });
    assert.equal((await made(tempFile(orc(PLANET, [node, node])), ALL)).rows.length, 2);
  });

  it("names a stray file in a folder, wherever it sorts", async () => {
    const cases = [
      ["about.txt", /glob/],
      ["part-0.orc", /move it out/],
      ["part-2.orc", /move it out/],
    ];
    for (const [name, advice] of cases) {
      const folder = dirname(writeAt(tempPath("part-1.orc"), TABLE));
      writeAt(join(folder, name), "words");
      await assert.rejects(made(folder), ({ message, details }) => {
        return message.includes(`${name}: it is not ORC`) && advice.test(details.advice);
      });
    }
  });

  it("advises what does without a column that is missing or of another type", async () => {
    const rows = [{ id: 1, type: "node" }];
    const { user: _, ...anonymous } = PLANET;
    const columns = ["id"];
    const cases = [
      [anonymous, { keepUser: true }, /^Leave --keep-user out/, {}],
      [{ ...PLANET, uid: "string" }, { geometry: true }, /column, name the others/, { geometry: true, columns }],
      [{ ...PLANET, nds: [{ id: "bigint" }] }, { geometry: true }, /leave --geometry out, and name/, { columns }],
      [{ ...PLANET, version: "string" }, { geometry: true, columns }, /leave --geometry out/, { columns }],
    ];
    for (const [schema, options, advice, advised] of cases) {
      const file = tempFile(orc(schema, rows));
      await assert.rejects(made(file, options), ({ details }) => advice.test(details.advice));
      assert.equal((await elements(file, tempPath(), { threads: 1, ...advised })).rows, 1);
    }
  });

  it("refuses another table and rows that are no elements, and loses nothing", async () => {
    const { out } = await made(TABLE_FILE);
    const before = snapshot(out);
    await refuse(["elements", tempFile(orc(CHANGESETS, [])), out], 1, /ORC file is not a table of nodes.*\n.*convert/);
    const cases = [
      [{ id: 1, type: "area" }, /row 2 of the ORC table has the type "area"/],
      [{ id: 1 }, /row 2 of the ORC table has no type/],
      [{ type: "way" }, /row 2 of the ORC table has no id/],
    ];
    for (const [row, message] of cases) {
      const file = tempFile(orc(PLANET, [ROWS[0], row], { stripeRows: 1, dictionary: true }));
      await assert.rejects(elements(file, out, { types: ["way"], threads: 1 }), { code: "input", message });
    }
    assert.deepEqual(snapshot(out), before);
  });
});
