// `update` and `sync` on a dataset that an earlier release made with older rules.
import assert from "node:assert/strict";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { describe, it } from "node:test";
import { changeset, osm } from "../support/changesets.js";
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
} from "../support/cli.js";
import { geoMetadata, readRows } from "../support/duckdb.js";
import { FIRST, feedFiles, pathOf, writeFeed } from "../support/feed.js";
import { markAsVersion1 } from "../support/older-rules.js";

const DUMP = projectPath("fixtures/rules-1.osm");
const FLAGS = "--derive all --country DE,ML --geometry --discussions --keep-user --ids-per-file 4".split(" ");
const MESSAGE = /again by version 3 of the rules, because it had version 1, and removed 2 rows that --country/;
const EMPTY_FILES = feedFiles(Array(20).fill(""));
const feed = writeFeed(EMPTY_FILES);
const { out: fresh } = await converted(DUMP, ...FLAGS);

function oldDataset(name = "rules-1") {
  const out = tempPath();
  cpSync(projectPath(`fixtures/${name}`), out, { recursive: true });
  return out;
}

function damage(out) {
  const path = `${out}/opened_year=2020/part-1.parquet`;
  const bytes = readFileSync(path);
  bytes[bytes.indexOf("Thanks")] = 0x74;
  writeFileSync(path, bytes);
  return out;
}

const syncing = (out, ...flags) => ["sync", out, "--feed", feed, "--max-age", "9999w", ...flags];

describe("a dataset of version 1 of the rules", () => {
  it("becomes what a fresh conversion gives, and update says so once", async () => {
    const out = oldDataset();
    assert.equal((await readRows(out))[0].editor, "mapper_a@mail.example");
    const { warnings, rows, removed, unchanged } = await runJson(["update", out, "--feed", feed]);
    assert.match(String(warnings), MESSAGE);
    assert.deepEqual([warnings.length, rows, removed, unchanged], [1, 4, 2, false]);
    assert.deepEqual(
      (await readRows(out)).map((row) => [row.id, row.editor, row.hashtag_list, row.imagery, row.country]),
      [
        [1, null, null, ["Maxar Premium Imagery"], "DE"],
        [2, "Quest", ["mapweek"], null, "DE"],
        [4, "osm-tool", null, null, "ML"],
        [6, null, null, null, "DE"],
      ],
    );
    assert.deepEqual(await readRows(out), await readRows(fresh));
    assert.deepEqual(Object.keys(parquetSnapshot(out)), Object.keys(parquetSnapshot(fresh)));
    assert.deepEqual(await geoMetadata(out), await geoMetadata(fresh));
    assert.deepEqual(manifestOf(out).options, manifestOf(fresh).options);
    await succeed(["verify", out]);
    const again = await runJson(["update", out]);
    assert.deepEqual([again.warnings, again.unchanged], [[], true]);
  });

  for (const command of [["update"], ["sync", "--refresh", "never", "--max-age", "9999w"]]) {
    it(`needs no dump for ${command[0]}, which says so once even with --quiet`, async () => {
      const out = oldDataset();
      const run = () => succeed([...command, out, "--feed", feed, "--quiet"]);
      assert.match((await run()).stderr, new RegExp(`^warning: .*${MESSAGE.source}.*\n$`));
      assert.deepEqual(await readRows(out), await readRows(fresh));
      assert.equal((await run()).stderr, "");
    });

    it(`is mentioned by ${command[0]} when the feed fails afterwards`, async () => {
      const out = oldDataset();
      const broken = writeFeed({ ...EMPTY_FILES, [pathOf(FIRST + 19)]: "" });
      await refuse([...command, out, "--feed", broken, "--retries", "0", "--quiet"], 75, MESSAGE);
      assert.deepEqual(await readRows(out), await readRows(fresh));
    });
  }

  it("gets no new checksums over old damage: update refuses, and sync rebuilds", async () => {
    const out = damage(oldDataset());
    const before = snapshot(out);
    await refuse(["update", out, "--feed", feed], 1, /part-1\.parquet: it is damaged/);
    assert.deepEqual(snapshot(out), before);
    const { rebuilt, warnings } = await runJson(syncing(out, "--dump", DUMP));
    assert.deepEqual([rebuilt, await readRows(out)], [true, await readRows(fresh)]);
    assert.match(String(warnings), /rebuilt the dataset, because .*damaged/);
  });

  for (const flags of [
    ["--derive", "all", "--partition-by", "none", "--tag-columns", "", "--compression", "snappy"],
    ["--country", "BR,RU", "--partition-by", "month", "--since", "2026"],
  ]) {
    it(`keeps all rows and bytes that the rules do not change: ${flags.join(" ")}`, async () => {
      const { out } = await converted(SAMPLE, ...flags, "--slice-bytes", "40000");
      const before = parquetSnapshot(out);
      await markAsVersion1(out);
      const { warnings, removed } = await runJson(["update", out, "--feed", feed, "--from-sequence", `${FIRST}`]);
      assert.match(warnings[0], /again by version 3/);
      assert.deepEqual([removed, parquetSnapshot(out)], [0, before]);
    });
  }

  it("may lose all its rows", async () => {
    const wide = changeset(1, 'min_lon="-160" min_lat="-50" max_lon="160" max_lat="84"');
    const { out } = await converted(tempFile(osm(wide)));
    await markAsVersion1(out, { country: ["ML"] });
    const { rows, files, removed } = await runJson(["update", out, "--feed", feed, "--from-sequence", `${FIRST}`]);
    assert.deepEqual([rows, files, removed], [0, 0, 1]);
    await succeed(["verify", out]);
  });
});

describe("a dataset of version 2 of the rules", () => {
  const valuesIn = async (out) =>
    (await readRows(out)).map((row) => [row.editor, row.hashtag_list, row.imagery, row.country]);

  for (const command of [["update"], ["sync", "--refresh", "never", "--max-age", "9999w"]]) {
    it(`gets the values of version 3 from ${command[0]}`, async () => {
      const out = oldDataset("rules-2");
      assert.deepEqual((await valuesIn(out))[0], [null, ["i\u0307stanbul"], null, "TR"]);
      const { stderr } = await succeed([...command, out, "--feed", feed, "--quiet"]);
      assert.match(stderr, /again by version 3 of the rules, because it had version 2\n$/);
      assert.deepEqual(await valuesIn(out), [
        ["Kerb Counter", ["istanbul"], ["OpenStreetMap (Standard)"], "TR"],
        ["benches.example.org", ["地図"], ["Bing"], "JP"],
        [null, ["pathday"], null, null],
      ]);
      await succeed(["verify", out]);
    });
  }

  it("is reported by version 3, which also applies to --hashtag", async () => {
    const { totals, withImagery } = await runJson(["report", oldDataset("rules-2"), "--hashtag", "İSTANBUL,＃地図"]);
    assert.deepEqual([totals.changesets, withImagery], [2, 2]);
  });
});
