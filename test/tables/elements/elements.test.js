import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { elements } from "../../../dist/tables/elements/elements.js";
import { SEEDED } from "../../support/changesets.js";
import {
  converted,
  manifestOf,
  parquetSnapshot,
  projectPath,
  refuse,
  runJson,
  SAMPLE,
  snapshot,
  succeed,
  tempFile,
  tempPath,
} from "../../support/cli.js";
import { geoMetadata, globOf, parquetFiles, readRows, sql } from "../../support/duckdb.js";
import { fewer } from "../../support/long.js";
import { blob, block, header } from "../../support/pbf-writer.js";
import { sendFile, serve } from "../../support/server.js";

const fixture = (name) => projectPath(`fixtures/${name}.pbf`);
const MAP = fixture("map.osm");
const pbfFile = (...blobs) => tempFile(Buffer.concat(blobs), "in.osm.pbf");

async function mapOf(input, ...flags) {
  const out = tempPath();
  return { out, summary: await runJson(["elements", input, out, ...flags]) };
}

const element = (id, day, changeset, uid, version, more) => ({
  ...{ id, tags: {}, lat: null, lon: null, nds: [], members: [] },
  ...{ changeset, timestamp: Date.UTC(2020, 0, day), uid, version, visible: true, ...more },
});
const refs = (...ids) => ids.map((ref) => ({ ref }));
const members = [
  { type: "way", ref: 10, role: "outer" },
  { type: "node", ref: 1, role: "" },
  { type: "relation", ref: 20, role: "self" },
];
/** In the order of the files' names: nodes, relations, ways. */
const ROWS = [
  element(-1, 1, 1, 7, 1, { lat: -0.0000001, lon: -179.9999999 }),
  element(1, 2, 1, 7, 2, { lat: 47.1, lon: 9.5, tags: { name: "Café 道", Name: "" } }),
  element(12_000_000_000, 3, 2, 8, 1, { lat: 47.1234567, lon: 9.7654321 }),
  element(20, 6, 3, 7, 1, { tags: { type: "route" }, members }),
  element(10, 4, 2, 8, 3, { tags: { highway: "path" }, nds: refs(12_000_000_000, 1, -1) }),
  element(11, 5, 2, 8, 1, { nds: refs(1, 404) }),
];
const wktOf = async (out) =>
  (await sql(`select st_astext(st_geomfromwkb(geometry)) as wkt from ${globOf(out)}`)).map(({ wkt }) => wkt);

describe("elements", () => {
  it("reads dense and plain nodes, in zlib and raw blobs, into the osm-pds columns", async () => {
    for (const input of [MAP, fixture("map-plain.osm")]) {
      const { out } = await mapOf(input);
      const rows = await readRows(out, "");
      assert.deepEqual([rows, Object.keys(rows[0])], [ROWS, Object.keys(ROWS[0])]);
      assert.deepEqual(
        parquetFiles(out),
        ["node", "relation", "way"].map((type) => `type=${type}/part-0.parquet`),
      );
    }
  });

  it("reads standard input and a URL", async (context) => {
    const { url } = await serve(context, (request, response) => sendFile(request, response, readFileSync(MAP)));
    const out = tempPath();
    await succeed(["elements", "-", out], { input: readFileSync(MAP) });
    assert.deepEqual([await readRows(out, ""), parquetSnapshot((await mapOf(url)).out)], [ROWS, parquetSnapshot(out)]);
  });

  it("gives null for absent metadata", async () => {
    const absent = { changeset: null, timestamp: null, uid: null, user: null, version: null };
    assert.deepEqual(
      await readRows((await mapOf(fixture("map-bare.osm"), "--keep-user")).out, ""),
      ROWS.map((row) => ({ ...row, ...absent })),
    );
  });

  it("reads a history file, but not with --geometry", async () => {
    const rows = await readRows((await mapOf(fixture("history.osh"), "--keep-user")).out, "");
    const deleted = element(1, 2, 2, 7, 2, { visible: false, user: "mapper_a" });
    assert.deepEqual(rows, [element(1, 1, 1, 7, 1, { lat: 1, lon: 2, user: "mapper_a" }), deleted, deleted]);
    await refuse(["elements", fixture("history.osh"), tempPath(), "--geometry"], 2, /history file/);
  });

  it("applies granularity and offsets, and keeps the last of a repeated key", async () => {
    const settings = { 17: 1000, 18: 500, 19: 47e9, 20: -9e9 - 50 };
    const input = pbfFile(
      header(),
      block({
        nodes: [[5, 123_456, -7, 1, 2, 3, 4]],
        times: [3_000_000_000],
        strings: ["", "k", "old", "k", "new"],
        settings,
      }),
    );
    const { out, summary } = await mapOf(input, "--columns", "lat,lon,timestamp,tags");
    assert.deepEqual(await readRows(out, ""), [
      { tags: { k: "new" }, lat: 47.123456, lon: -9.000007, timestamp: 1.5e12 },
    ]);
    assert.deepEqual(summary.warnings, ["kept the last value of a repeated tag key in 1 element"]);
  });

  it("--types and --columns leave the rest out", async () => {
    const { out } = await mapOf(MAP, "--types", "relation,way", "--columns", "version,type,id");
    assert.deepEqual(
      await readRows(out, ""),
      ROWS.slice(3).map(({ id, version }) => ({ id, version })),
    );
    await refuse(["elements", MAP, out, "--columns", "id,colour"], 2, /--columns: there is no "colour"/);
    await refuse(["elements", MAP, out, "--columns", "user"], 2, /user needs --keep-user/);
    await refuse(["elements", MAP, out, "--types", "area"], 2, /--types: there is no "area"/);
  });

  it("keeps the input's order across jobs and files, on any number of threads", async () => {
    const ids = Array.from({ length: 1200 }, (_, index) => (index * 7919) % 1201);
    const input = pbfFile(
      header(),
      ...Array.from({ length: 12 }, (_, part) =>
        block({ nodes: ids.slice(part * 100, part * 100 + 100).map((id) => [id, id, id]) }),
      ),
    );
    const [one, three] = await Promise.all(
      ["1", "3"].map((threads) => mapOf(input, "--threads", threads, "--slice-bytes", "1", "--roll-bytes", "1")),
    );
    assert.deepEqual(
      [parquetSnapshot(one.out), manifestOf(one.out).files.at(-1).path],
      [parquetSnapshot(three.out), "type=node/part-11.parquet"],
    );
    assert.equal((await succeed(["query", one.out, "select id from elements"])).stdout, `id\n${ids.join("\n")}\n`);
  });

  it("joins with changesets, and works with inspect, verify and schema", async () => {
    const [{ out: map }, { out }] = [await mapOf(MAP), await converted(SAMPLE)];
    const join =
      "select e.type, count(*) as n from changesets c join elements e on e.changeset = c.id group by 1 order by 1";
    assert.equal(
      (await succeed(["query", out, "--with", `elements=${map}`, join])).stdout,
      "type,n\nnode,3\nrelation,1\nway,2\n",
    );
    assert.deepEqual(
      [(await runJson(["inspect", map])).table, (await runJson(["verify", map])).ok],
      ["elements", true],
    );
    assert.deepEqual(
      (await runJson(["schema", map])).fields.map(({ name }) => name),
      [...Object.keys(ROWS[0]), "type"],
    );
    await refuse(["update", map, "--feed", out], 1, /only changesets have a feed/);
  });
});

describe("elements --geometry", () => {
  const LINE = "LINESTRING (9.7654321 47.1234567, 9.5 47.1, -179.9999999 -1e-07)";

  it("gives points and lines, and counts a way with a missing node", async () => {
    const { out, summary } = await mapOf(MAP, "--geometry");
    assert.deepEqual(await wktOf(out), [
      "POINT (-179.9999999 -1e-07)",
      "POINT (9.5 47.1)",
      "POINT (9.7654321 47.1234567)",
      null,
      LINE,
      null,
    ]);
    assert.equal(summary.waysWithoutGeometry, 1);
    const [nodes, , ways] = (await geoMetadata(out)).map(({ columns }) => columns.geometry);
    assert.deepEqual(
      [nodes.geometry_types, ways.geometry_types, ways.bbox],
      [["Point"], ["LineString"], [-179.9999999, -1e-7, 9.7654321, 47.1234567]],
    );
  });

  it("needs no node rows, and takes locations on ways where there are any", async () => {
    for (const input of [MAP, fixture("map-located.osm")]) {
      assert.deepEqual(await wktOf((await mapOf(input, "--geometry", "--types", "way", "--columns", "id")).out), [
        LINE,
        null,
      ]);
    }
  });

  it("refuses a way whose node is at two places, and only that", async () => {
    const [here, there, other] = [
      [1, 1e7, 1e7],
      [1, 1e7, 5e7],
      [2, 2e7, 2e7],
    ];
    const file = (way, ...groups) =>
      pbfFile(header(), ...groups.map((nodes) => block({ nodes })), block({ ways: [way] }));
    const flags = ["--geometry", "--types", "way", "--columns", "id,geometry", "--slice-bytes", "1"];
    for (const groups of [[[here, here, there, other]], [[here], [there, other]]])
      await refuse(["elements", file([9, 1, 2], ...groups), tempPath(), ...flags], 1, /node 1 is in the file twice/);
    const { out } = await mapOf(file([9, 1, 2], [here, here, other, [3, 0, 0], [3, 1, 1]], [here]), ...flags);
    assert.deepEqual(await wktOf(out), ["LINESTRING (1 1, 2 2)"]);
  });

  it("finds nodes in any order, before their ways or after [long]", () => {
    const ways = fc.array(fc.array(fc.integer({ min: -1010, max: 1010 }), { maxLength: 4 }), {
      minLength: 50,
      maxLength: 200,
    });
    const property = fc.asyncProperty(ways, fc.constantFrom(1, 7919), fc.nat(3), async (lines, stride, waysAt) => {
      const nodes = Array.from({ length: 2001 }, (_, index) => ((index * stride) % 2001) - 1000).filter(
        (id) => id % 50 !== 0,
      );
      const blocks = [0, 700, 1400].map((start) =>
        block({ nodes: nodes.slice(start, start + 700).map((id) => [id, id * 1e4, id * 1e5]) }),
      );
      const out = tempPath();
      const input = pbfFile(
        header(),
        ...blocks.toSpliced(waysAt, 0, block({ ways: lines.map((line, id) => [id, ...line]) })),
      );
      await elements(input, out, { geometry: true, types: ["way"], sliceBytes: 1 });
      const wkt = (line) =>
        line.length > 1 && line.every((id) => nodes.includes(id))
          ? `LINESTRING (${line.map((id) => `${id / 100} ${id / 1000}`).join(", ")})`
          : null;
      assert.deepEqual(await wktOf(out), lines.map(wkt));
    });
    return fc.assert(property, { ...SEEDED, numRuns: fewer(8) });
  });
});

const oldMap = await mapOf(MAP);

describe("elements refuses, and leaves the old dataset", () => {
  const { out } = oldMap;
  const before = snapshot(out);
  const nodes = [[1, 2, 3]];
  const cases = {
    "a file that is cut off": [[readFileSync(MAP).subarray(0, -5)], /ends in the middle of a PBF blob \(byte \d+\)/],
    "damaged zlib data": [[Buffer.from(readFileSync(MAP)).fill(7, 120, 124)], /damaged in the blob at byte \d+/],
    "an unknown required feature": [[header("Holograms")], /required feature "Holograms"/],
    "another compression": [[header(), block({ nodes }, { field: 4 })], /unsupported compression: LZMA/],
    "a blob over the limit": [[header(), block({ nodes }, { statedLength: 33 << 20 })], /limit of 32 MiB/],
    "a blob that unpacks to over the limit": [[header(), block({ nodes }, { size: 33 << 20 })], /limit of 32 MiB/],
    "a blob that lies about its size": [
      [header(), blob("OSMData", Buffer.alloc(33 << 20), { size: 5 })],
      /damaged in the blob/,
    ],
    "a header over the limit": [[header(), Buffer.from([0, 1, 0, 1])], /limit of 64 KiB/],
    "a string that is not there": [[header(), block({ nodes: [[1, 2, 3, 8, 9]] })], /there is no string 8/],
    "invalid UTF-8": [[header(), block({ nodes, strings: ["", "caf\xe9"], times: [1] })], /string 1 is invalid UTF-8/],
    "a list that is too short": [
      [header(), block({ nodes: [...nodes, ...nodes], times: [1] })],
      /a list of numbers is too short/,
    ],
    "an element that would fill the memory": [
      [
        header(),
        block({
          nodes: [[1, 2, 3, ...Array.from({ length: 40 }, (_, key) => [key + 2, 1]).flat()]],
          strings: ["", "x".repeat(1e6), ...Array.from({ length: 40 }, (_, key) => `k${key}`)],
        }),
      ],
      /an element is over the limit/,
    ],
    XML: [[readFileSync(projectPath("fixtures/map.osm"))], /looks like XML, not OSM PBF/],
    "gzip that stores it as it is": [[gzipSync(header(), { level: 0 })], /looks like gzip data, not OSM PBF/],
    "a zip archive that does so": [[Buffer.from("PK\x03\x04".padEnd(35, "\0")), header()], /looks like a zip archive/],
    "an empty file": [[], /the input is empty/],
  };
  for (const [what, [blobs, message]] of Object.entries(cases)) {
    it(what, async () => {
      await refuse(["elements", pbfFile(...blobs), out], 1, message);
      assert.deepEqual(snapshot(out), before);
    });
  }
});
