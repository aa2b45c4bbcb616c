import assert from "node:assert/strict";
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, it } from "node:test";
import { convert, readChangesets } from "osm-changesets";
import { Random, times } from "#generators/random.js";
import { upload } from "../../support/buckets.js";
import { changeset, iso, osm, SEEDED } from "../../support/changesets.js";
import {
  manifestOf,
  parquetSnapshot,
  projectPath,
  refuse,
  runJson,
  snapshot,
  succeed,
  tempFile,
  tempPath,
} from "../../support/cli.js";
import { columnTypes, expectSortedAndUnique, readIds, readRows } from "../../support/duckdb.js";
import { bodiesFor, dumpAt, FIRST, feedFiles, pathOf, writeFeed } from "../../support/feed.js";
import { LONG } from "../../support/long.js";
import { startS3 } from "../../support/s3-server.js";
import { sendFile, serve } from "../../support/server.js";
import { timeAt } from "../../support/site.js";

const { createBucket } = await startS3();
const random = new Random(SEEDED.seed);
const DAY = 86_400_000;

/** Over two years, and only roughly in the order of time, so that the ids of the partitions overlap. */
const DUMP = tempFile(
  osm(
    times(150, (id) => {
      const [lon, lat] = random.any([
        [37, 0],
        [4, 51],
        [2.3, 48.8],
        [175, -40],
      ]);
      const box = random.chance(0.9)
        ? `min_lon="${lon}" min_lat="${lat}" max_lon="${lon + random.below(3) / 4}" max_lat="${lat}"`
        : "";
      const tags = `<tag k="created_by" v="JOSM/1.5 (${id % 5})"/><tag k="comment" v="#t${id % 3}"/><tag k="country" v="c"/><tag k="user" v="t"/>`;
      const discussion = `<discussion><comment uid="1" user="Bo"><text>on ${id}</text></comment></discussion>`;
      const children = (random.chance(0.8) ? tags : "") + (random.chance(0.2) ? discussion : "");
      const created = Date.UTC(2019, 6) + (id * 5 + random.below(60)) * DAY;
      return changeset(id, `${box} open="false" uid="${id % 9}" user="u${id % 9}"`, children, iso(created));
    }).join("\n"),
    ' timestamp="2022-01-01T00:00:00Z" copyright="Another site"',
  ),
);
const AREA = {
  type: "Polygon",
  coordinates: [
    [
      [0, 45],
      [8, 45],
      [8, 55],
      [0, 55],
      [0, 45],
    ],
  ],
};

async function convertedBy(input, options, out = tempPath()) {
  return { out, summary: await convert(input, out, { threads: 1, ...options }) };
}
const made = async (input, options) => (await convertedBy(input, options)).out;

async function collect(input, options) {
  const changesets = [];
  for await (const each of readChangesets(input, options)) changesets.push(each);
  return changesets.sort((a, b) => Number(a.id - b.id));
}

function anyShape() {
  const derive = random.any([undefined, undefined, "all", ["editor"], ["country", "hashtags"]]);
  const keepUser = random.chance(0.6);
  // A tag column may have the name of a column that the dataset does not have.
  const odd = [...(derive ? [] : ["country"]), ...(keepUser ? [] : ["user"])];
  return {
    ...{ derive, keepUser, discussions: random.chance(0.6), geometry: random.chance(0.4) },
    tagColumns: random.any([undefined, odd, ["comment", "created_by"]]),
    partitionBy: random.any(["year", "year", "month", "none"]),
    idsPerFile: random.any([undefined, 40, 64]),
    compression: random.any(["zstd", "zstd", "zstd", "snappy"]),
  };
}

/** For each filter: one for the source, and one that selects some of its rows. */
const FILTERS = {
  since: ["2019-10", "2020-03-15"],
  until: ["2021-03", "2020-12-10"],
  bbox: [
    [170, -60, 40, 60],
    [0, 40, 10, 60],
  ],
  area: [AREA, AREA],
  country: [
    ["BE", "FR", "KE"],
    ["FR", "KE"],
  ],
};
const someFilters = (index) =>
  Object.fromEntries(
    Object.entries(FILTERS).flatMap(([name, both]) => (random.chance(0.2) ? [[name, both[index]]] : [])),
  );

it("a dataset gives the rows and files that the dump gives with the same options [long]", async () => {
  for (let run = 0; run < (LONG ? 60 : 3); run++) {
    const [filters, shape, next] = [someFilters(0), anyShape(), anyShape()];
    const keepUser = shape.keepUser && next.keepUser;
    const wanted = { ...next, keepUser, discussions: shape.discussions && next.discussions, ...someFilters(1) };
    const source = await made(DUMP, { ...filters, ...shape, sliceBytes: 8000 });
    const [actual, expected] = [await made(source, wanted), await made(DUMP, { ...filters, ...wanted })];
    const described = async (out) => {
      const { options, columns, formatVersion, attribution, source, files } = manifestOf(out);
      const entries = files.map(({ path, rows, minId, maxId }) => [path, rows, minId, maxId]);
      const types = files.length > 0 && (await columnTypes(out));
      return [options, columns, formatVersion, attribution, source.timestamp, entries, types, await readRows(out)];
    };
    const label = JSON.stringify({ filters, shape, wanted });
    assert.deepEqual(await described(actual), await described(expected), label);
    await expectSortedAndUnique(actual);
    const { tagColumns, partitionBy, idsPerFile, compression, geometry, ...selection } = wanted;
    assert.deepEqual(await collect(source, selection), await collect(DUMP, { ...filters, ...selection }), label);
  }
});

const BY_ID = await made(DUMP, { idsPerFile: 20, keepUser: true });
function copyOf(dataset) {
  const copy = tempPath();
  cpSync(dataset, copy, { recursive: true });
  return copy;
}

describe("convert from a dataset", () => {
  it("keeps the position and the gaps, so that update and sync continue", async () => {
    const history = [-900, 2, 5, 8].map((minute, id) => ({
      id,
      created: timeAt(minute) + 1000,
      closed: timeAt(minute) + 2000,
      lon: 37,
    }));
    const files = feedFiles(bodiesFor(history, 12));
    delete files[pathOf(FIRST + 4)];
    const [feed, source] = [writeFeed(files), await made(tempFile(dumpAt(history, timeAt(1))))];
    await succeed([
      "update",
      source,
      "--feed",
      feed,
      "--from-sequence",
      `${FIRST}`,
      "--max-files",
      "7",
      "--skip-missing",
    ]);
    const { replication } = manifestOf(source);
    assert.deepEqual(replication.gaps, [{ from: FIRST + 4, to: FIRST + 4 }]);
    const options = { since: iso(timeAt(0)), derive: ["editor"] };
    for (const command of [["update"], ["sync", "--refresh", "never", "--max-age", "9999w"]]) {
      const out = await made(source, options);
      assert.deepEqual(manifestOf(out).replication, replication);
      await succeed([...command, out]);
      assert.deepEqual(await readIds(out), [1, 2, 3]);
    }
  });

  it("reads every format version, and applies the current rules", async () => {
    for (const [name, ids] of [
      ["format-1", [1, 2, 3]],
      ["format-2", [1, 2, 3]],
      ["format-3", [1, 3]],
    ]) {
      const out = await made(projectPath(`fixtures/${name}`), { derive: ["editor"] });
      assert.deepEqual([await readIds(out), (await runJson(["verify", out])).problems], [ids, []]);
    }
    const [first] = await readRows(await made(projectPath("fixtures/rules-2"), { derive: ["hashtags"] }));
    assert.deepEqual(first.hashtag_list, ["istanbul"]);
  });

  it("names what the source lacks", async () => {
    const source = await made(DUMP, { since: "2020", until: "2021", bbox: [0, 0, 10, 60], area: AREA, country: "BE" });
    const otherArea = tempFile(JSON.stringify(AREA).replaceAll("8", "7"), "area.geojson");
    for (const [flags, pattern] of [
      [["--keep-user"], /it has no user names/],
      [["--discussions"], /it has no discussions/],
      [["--since", "2019"], /only the changesets of --since 2020-01-01/],
      [["--until", "2022"], /only the changesets of --until 2021-01-01/],
      [["--since", "2022"], /no changesets of that period, because of its --until 2021/],
      [["--bbox", "5,0,11,60"], /only the changesets of --bbox 0,0,10,60/],
      [["--bbox", "9,0,1,60"], /only the changesets of --bbox/],
      [["--country", "BE,FR"], /only the changesets of --country BE/],
      [["--area", otherArea], /--area of 4 vertices .* cannot be combined/],
      [["--shard", "0/2"], /--shard is for a dump/],
    ]) {
      const out = tempPath();
      await refuse(["convert", source, out, ...flags], 2, pattern);
      assert.equal(existsSync(out), false);
    }
  });

  it("works in place, says what it drops, and can skip the work", async () => {
    const out = copyOf(BY_ID);
    await assert.rejects(convertedBy(out, { confirm: async () => false }, out), /was not confirmed/);
    const args = ["convert", out, out, "--derive", "editor", "--if-changed"];
    assert.deepEqual((await runJson(args)).warnings, ["the input has user names; pass --keep-user to keep them"]);
    assert.deepEqual(await readRows(out), await readRows(await made(DUMP, { derive: ["editor"] })));
    assert.equal((await runJson(args)).unchanged, true);

    const cut = tempPath();
    const isUnchanged = async () => (await convertedBy(out, { ifChanged: true }, cut)).summary.unchanged;
    assert.deepEqual([await isUnchanged(), await isUnchanged()], [false, true]);
    await convertedBy(out, { since: "2021" }, out);
    assert.equal(await isUnchanged(), false);
  });

  it("still converts the dumps in a folder that is also the output", async () => {
    const input = tempFile(osm(changeset(1)));
    const folder = dirname(input);
    await convertedBy(folder, {}, folder);
    writeFileSync(input, osm(changeset(2)));
    assert.deepEqual(await readIds((await convertedBy(folder, {}, folder)).out), [2]);
    writeFileSync(input, osm(changeset(3)));
    assert.deepEqual(await readIds((await convertedBy(join(folder, "_manifest.json"), {}, folder)).out), [2]);
  });

  it("tells a dump with an unusual name from a file such as README", async () => {
    const dataset = copyOf(BY_ID);
    writeFileSync(join(dataset, "README"), "Our changesets");
    assert.equal((await convertedBy(dataset, {}, dataset)).summary.rows, 150);
    for (const name of ["000000_0", "dump.txt"]) {
      const folder = tempPath();
      mkdirSync(folder);
      for (const id of [1, 2]) {
        writeFileSync(join(folder, name), osm(changeset(id)));
        assert.deepEqual(await readIds((await convertedBy(folder, {}, folder)).out), [id]);
      }
    }
  });

  it("does not depend on the order of the manifest's files", async () => {
    const [source, manifest] = [copyOf(BY_ID), manifestOf(BY_ID)];
    manifest.files.push(manifest.files.shift());
    writeFileSync(join(source, "_manifest.json"), JSON.stringify(manifest));
    assert.deepEqual(parquetSnapshot(await made(source)), parquetSnapshot(await made(BY_ID)));
  });

  it("keeps the record of invalid changesets", async () => {
    const source = await made(tempFile(osm(changeset(1) + changeset("x"))), { onError: "skip" });
    const { out, summary } = await convertedBy(source);
    assert.deepEqual([summary.skipped, manifestOf(out).options.onError], [1, "skip"]);
    assert.deepEqual(snapshot(out, /_rejected/), snapshot(source, /_rejected/));
    rmSync(join(source, "_rejected.jsonl"));
    assert.equal((await convertedBy(source)).summary.skipped, 1);
  });

  it("refuses a damaged file, and does not read one outside the period", async () => {
    const { path } = manifestOf(BY_ID).files.find((file) => file.path.startsWith("opened_year=2020"));
    const [late, out] = [await readIds(await made(DUMP, { since: "2020-10" })), copyOf(BY_ID)];
    const before = snapshot(out);
    const source = copyOf(BY_ID);
    writeFileSync(join(source, path), readFileSync(join(source, path)).fill(7, 100, 104));
    await refuse(["convert", source, out], 1, /part-\d+\.parquet: it is damaged: its checksum/);
    await assert.rejects(collect(source), { code: "dataset" });
    assert.deepEqual(await readIds(await made(source, { since: "2020-10" })), late);
    rmSync(join(source, path));
    await refuse(["convert", source, out], 1, /part-\d+\.parquet is missing/);
    assert.deepEqual(snapshot(out), before);
  });

  it("gives the rows of one commit while the source changes", async () => {
    const [source, other] = [copyOf(BY_ID), tempFile(osm(changeset(1)))];
    const reader = readChangesets(source);
    await reader.next();
    await convertedBy(other, {}, source);
    let count = 1;
    for await (const _ of reader) count++;
    assert.equal(count, 150);
  });

  it("reads a bucket and a web host", async (context) => {
    process.env.XDG_CACHE_HOME = tempPath();
    const { url, requests } = await serve(context, (request, response) => {
      const path = join(BY_ID, decodeURIComponent(request.url).replace("/data", ""));
      if (/(manifest\.json|parquet)$/.test(path)) sendFile(request, response, readFileSync(path));
      else response.writeHead(404).end();
    });
    const expected = parquetSnapshot(await made(BY_ID, { since: "2021" }));
    for (const input of [`${upload(createBucket(), BY_ID).url}/out`, `${url}/data`, `${url}/data/_manifest.json`])
      assert.deepEqual(parquetSnapshot(await made(input, { since: "2021" })), expected);
    assert.deepEqual(
      requests.filter((request) => /year=20(19|20)/.test(request.url)),
      [],
    );
  });
});
