// Legal PBF that the usual writers do not make, and the advice for input that is refused.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { Random, times } from "#generators/random.js";
import { mergeShards } from "../../../dist/commands/merge-shards.js";
import { zstd } from "../../../dist/formats/compression/zstd.js";
import { elements } from "../../../dist/tables/elements/elements.js";
import { bzip2 } from "../../support/bzip2-writer.js";
import { BIN, manifestOf, projectPath, runJson, tempFile, tempPath } from "../../support/cli.js";
import { globOf, readRows, sql } from "../../support/duckdb.js";
import { LONG_ONLY } from "../../support/long.js";
import { bytesField, numberField, Speller } from "../../support/pbf-spellings.js";
import { blob, block, header } from "../../support/pbf-writer.js";
import { NEEDS_SHELL } from "../../support/system.js";

const pbfFile = (...blobs) => tempFile(Buffer.concat(blobs), "in.osm.pbf");
const fixture = (name) => readFileSync(projectPath(`fixtures/${name}`));
const linesOf = async (out) =>
  (await sql(`select st_astext(st_geomfromwkb(geometry)) as wkt from ${globOf(out)} where type = 'way'`)).map(
    ({ wkt }) => wkt,
  );

async function tableOf(input, options = {}) {
  const out = tempPath();
  return { out, summary: await elements(input, out, { threads: 1, ...options }) };
}

const IDS = [-(2n ** 63n), -(2n ** 53n) - 1n, -1, 0, 1, 2, 300, 2 ** 32, 2n ** 53n, 2n ** 53n + 1n, 2n ** 63n - 1n];
const TEXTS = ["", "a", "name", "Café 道", "x".repeat(200)];

function randomElement(random) {
  const type = random.any(["node", "node", "way", "relation"]);
  const some = (make) => times(random.below(5), make);
  const degrees = (most) => (type === "node" ? (random.below(2 * most * 1e7) - most * 1e7) / 1e7 : null);
  const member = () => ({
    type: random.any(["node", "way", "relation"]),
    ref: random.any(IDS),
    role: random.any(TEXTS),
  });
  return {
    ...{ type, id: random.any(IDS), lat: degrees(90), lon: degrees(180) },
    tags: Object.fromEntries(some(() => [random.any(TEXTS), random.any(TEXTS)])),
    nds: type === "way" ? some(() => ({ ref: random.any(IDS) })) : [],
    members: type === "relation" ? some(member) : [],
    ...{ changeset: random.any(IDS.slice(3)), timestamp: 1000 * (1 + random.below(2e9)), uid: random.below(2 ** 31) },
    ...{ user: random.any(TEXTS), version: random.below(200), visible: true },
  };
}

describe("any spelling of joined files, in any codec, among unknown blobs, with ids of 64 bits", () => {
  const random = new Random(1);
  const speller = new Speller(random);
  const blocks = times(60, () => times(random.below(60), () => randomElement(random)));
  const unknown = () => speller.blob("Index", Buffer.from("of no use to us"));
  const between = (index) => [...(index % 10 === 0 ? [speller.header()] : []), ...(index % 4 === 0 ? [unknown()] : [])];
  const input = pbfFile(
    unknown(),
    ...blocks.flatMap((each, index) => [...between(index), speller.block(each)]),
    unknown(),
  );
  const rows = ["node", "relation", "way"].flatMap((wanted) =>
    blocks.flat().flatMap(({ type, ...row }) => (type === wanted ? [row] : [])),
  );
  const warnings = [
    "the input is 6 files joined; an element that is in several of them has a row for each",
    'skipped 17 blobs of an unknown type: "Index"',
  ];

  it("gives the rows", async () => {
    const out = tempPath();
    const summary = await runJson(["elements", input, out, "--keep-user"]);
    assert.deepEqual([await readRows(out, ""), summary.warnings], [rows, warnings]);
  });

  it("gives them in shards too", async () => {
    const out = tempPath();
    for (let index = 8; index >= 0; index--)
      await elements(input, out, { keepUser: true, threads: 1, shard: `${index}/9` });
    const summary = await mergeShards(out, {});
    assert.deepEqual([await readRows(out, ""), summary.warnings], [rows, warnings]);
  });

  it("finds a way's nodes, in any of the files, by all bits of their ids", async () => {
    const base = randomElement(random);
    const nodes = IDS.map((id, index) => ({ ...base, type: "node", id, lat: index, lon: -index || 0 }));
    const way = (...ids) => ({ ...base, type: "way", nds: ids.map((ref) => ({ ref })) });
    const parts = [nodes.slice(9), [way(...IDS), way(1, 2n ** 53n + 2n)], nodes.slice(0, 9).reverse()];
    const file = pbfFile(...parts.flatMap((each) => [speller.header(), unknown(), speller.block(each)]));
    const line = `LINESTRING (${nodes.map(({ lat, lon }) => `${lon} ${lat}`).join(", ")})`;
    for (const sliceBytes of [1, 1e6])
      assert.deepEqual(await linesOf((await tableOf(file, { geometry: true, sliceBytes })).out), [line, null]);
  });
});

describe("joined files", () => {
  const dated = (seconds) => blob("OSMHeader", numberField(32, seconds));

  it("are as current as the oldest", async () => {
    const timeOf = async (...headers) => manifestOf((await tableOf(pbfFile(...headers))).out).source.timestamp;
    assert.equal(await timeOf(dated(2e9), dated(1e9), dated(3e9)), "2001-09-09T01:46:40Z");
    assert.equal(await timeOf(dated(2e9), header()), await timeOf(header()));
  });

  it("have each header checked", async () => {
    const nodes = block({ nodes: [[1, 2, 3]] });
    await assert.rejects(tableOf(pbfFile(header(), nodes, header("Holograms"))), /required feature "Holograms"/);
    const history = pbfFile(header(), nodes, header("HistoricalInformation"));
    await assert.rejects(tableOf(history, { geometry: true }), /history file/);
    await assert.rejects(tableOf(history, { geometry: true, types: ["node"], shard: "0/1" }), /history file/);
  });

  it("mix locations on ways with an index, in the order that is advised", async () => {
    const [located, plain] = [fixture("map-located.osm.pbf"), fixture("map.osm.pbf")];
    await assert.rejects(tableOf(pbfFile(located, plain), { geometry: true }), ({ details }) =>
      details.advice.startsWith("Put a file without locations on ways first"),
    );
    const once = await linesOf((await tableOf(pbfFile(plain), { geometry: true })).out);
    assert.deepEqual(await linesOf((await tableOf(pbfFile(plain, located), { geometry: true })).out), [
      ...once,
      ...once,
    ]);
  });
});

describe("blocks that fill several batches", () => {
  it("of dense nodes", async () => {
    const nodes = times(300_000, (id) => [id, id, -id, ...(id % 1000 === 0 ? [1, 1, 1, 2] : [])]);
    const input = pbfFile(header(), block({ nodes, times: nodes.map(([id]) => id + 1), strings: ["", "k", "v"] }));
    const { out, summary } = await tableOf(input);
    const isRight = `id = file_row_number and lat = id / 1e7 and lon = -lat and epoch(timestamp) = id + 1
      and tags = if(id % 1000 = 0, map {'k': 'v'}, map {})`;
    assert.deepEqual(
      await sql(`select count(*) as n from read_parquet(${globOf(out)}, file_row_number = true) where ${isRight}`),
      [{ n: 300_000 }],
    );
    assert.deepEqual(summary.warnings, ["kept the last value of a repeated tag key in 300 elements"]);
  });

  it("of strings [long]", LONG_ONLY, async () => {
    const textOf = (id) => String(id).repeat(5e6);
    const blocks = times(4, (id) =>
      block({ nodes: times(id + 5, () => [id, 0, 0, 1, 2]), strings: ["", "k", textOf(id)] }),
    );
    const { out } = await tableOf(pbfFile(header(), ...blocks));
    assert.deepEqual(
      await sql(
        `select id, count(*) as n from ${globOf(out)} where tags['k'] = repeat(id::text, 5000000) group by 1 order by 1`,
      ),
      times(4, (id) => ({ id, n: id + 5 })),
    );
  });
});

describe("a damaged block is refused", () => {
  const group = (field, ...fields) =>
    blob(
      "OSMData",
      Buffer.concat([bytesField(1, bytesField(1, "")), bytesField(2, bytesField(field, Buffer.concat(fields)))]),
    );
  const id = numberField(1, 7);
  const cases = {
    "a field runs past the end": group(3, id, Buffer.of(0x42, 9, 1)),
    "a number is over ten bytes long": group(3, Buffer.of(8), Buffer.alloc(10, 0x80), Buffer.of(1)),
    "field 1 has the wrong wire type": group(3, bytesField(1, "7")),
    "a list of numbers is too short": group(3, id, bytesField(8, Buffer.of(0x80)), bytesField(8, Buffer.of(1))),
    "there are more locations than nodes": group(2, id, ...[8, 8, 9].map((field) => numberField(field, 0))),
    "an element has no id": group(3),
    "a member has the unknown type 3": group(4, id, numberField(8, 0), numberField(9, 0), numberField(10, 3)),
    "a time is out of range": group(3, id, bytesField(4, numberField(2, 2n ** 60n))),
    "string 1 is invalid UTF-8": block({ nodes: [[1, 2, 3]], strings: ["", "\xc3", "\xa9"] }),
  };
  for (const [cause, damaged] of Object.entries(cases)) {
    it(cause, () => assert.rejects(tableOf(pbfFile(header(), damaged)), new RegExp(`damaged .*: ${cause}`)));
  }
});

describe("advice works when it is followed", {
  skip: NEEDS_SHELL.skip || (spawnSync("osmium").error && "osmium is not installed"),
}, () => {
  /** Runs the command that `pattern` finds in the advice, and returns the folder in which it ran. */
  async function follow(content, pattern, options) {
    const input = tempFile(content, "in.osm.pbf");
    const { details } = await tableOf(input, options).then(assert.fail, (error) => error);
    const command = pattern
      .exec(details.advice)[0]
      .replace("FILE", "in.osm.pbf")
      .replace("osm-changesets ...", `"${process.execPath}" "${BIN}" elements - out`);
    execFileSync("sh", ["-c", command], { cwd: dirname(input), stdio: "pipe" });
    return dirname(input);
  }
  const [xml, pbf] = [fixture("map.osm"), fixture("map.osm.pbf")];
  const idsOf = async (out) => (await readRows(out)).map(({ id }) => id);
  const MAP_IDS = [-1, 1, 10, 11, 20, 12_000_000_000];
  const packers = { gzip: gzipSync, bzip2 };
  if (!spawnSync("zstd", ["-V"]).error) packers.zstd = zstd.compress;

  for (const [name, pack] of Object.entries({ "a plain file": (bytes) => bytes, ...packers })) {
    it(`for XML in ${name}`, async () => {
      const folder = await follow(pack(xml), /(?<=first run: ).*/);
      assert.deepEqual(await idsOf((await tableOf(join(folder, "map.osm.pbf"))).out), MAP_IDS);
    });
  }

  for (const [name, pack] of Object.entries(packers)) {
    it(`for PBF in ${name} [long]`, name === "bzip2" ? {} : LONG_ONLY, async () =>
      assert.deepEqual(await idsOf(join(await follow(pack(pbf), /(?<=as the input: ).*/), "out")), MAP_IDS),
    );
  }

  it("for a node at two places, in a file that is not sorted", async () => {
    const older = block({
      nodes: [
        [1, 1e7, 1e7],
        [2, 2e7, 2e7],
      ],
      times: [5, 5],
    });
    const file = [header("DenseNodes"), block({ nodes: [[1, 3e7, 3e7]], times: [9], ways: [[7, 1, 2]] }), older];
    const folder = await follow(Buffer.concat(file), /osmium .*/, { geometry: true });
    const { out } = await tableOf(join(folder, "newest.osm.pbf"), { geometry: true });
    assert.deepEqual(await linesOf(out), ["LINESTRING (3 3, 2 2)"]);
    // osmium does not read joined files.
    await assert.rejects(
      tableOf(pbfFile(...file, header()), { geometry: true }),
      ({ details }) => details.advice === "Leave --geometry out.",
    );
  });

  it("for a history file", async () => {
    const folder = await follow(fixture("history.osh.pbf"), /osmium .*/, { geometry: true });
    assert.equal((await tableOf(join(folder, "newest.osm.pbf"), { geometry: true })).summary.rows, 0);
  });
});
