import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { convert } from "osm-changesets";
import { inspect } from "../../../../dist/commands/inspect.js";
import { mergeShards } from "../../../../dist/commands/merge-shards.js";
import { update } from "../../../../dist/commands/update/update.js";
import { changeset, osm } from "../../../support/changesets.js";
import {
  converted,
  manifestOf,
  parquetSnapshot,
  refuse,
  run,
  SAMPLE,
  succeed,
  tempFile,
  tempPath,
} from "../../../support/cli.js";
import { expectSortedAndUnique, globOf, parquetFiles, readIds, readRows, sql } from "../../../support/duckdb.js";
import { FIRST, feedFiles, writeFeed } from "../../../support/feed.js";
import { LONG_ONLY } from "../../../support/long.js";
import { wasKilled } from "../../../support/system.js";

const misplaced = (out, width) =>
  sql(`select id from read_parquet(${globOf(out)}, filename = true)
    where not replace(filename, chr(92), '/') like '%/opened_year=' || year(created_at) || '/part-' || ((id - (id % ${width} + ${width}) % ${width}) // ${width}) || '.parquet'`);

describe("--ids-per-file", () => {
  it("puts each row in the file of its id, on any threads and in shards, as format version 2", async () => {
    const flags = ["--ids-per-file", "700", "--slice-bytes", "40000"];
    const [{ out }, plain, one, sharded] = [await converted(SAMPLE, ...flags), tempPath(), tempPath(), tempPath()];
    const options = { idsPerFile: 700, sliceBytes: 40_000 };
    await convert(SAMPLE, plain);
    await convert(SAMPLE, one, { ...options, threads: 1 });
    for (const shard of ["1/2", "0/2"]) await convert(SAMPLE, sharded, { ...options, shard });
    await mergeShards(sharded, {});
    assert.deepEqual([await readRows(out), await readRows(sharded)], [await readRows(plain), await readRows(plain)]);
    assert.deepEqual(
      [await misplaced(out, 700), parquetFiles(sharded), parquetSnapshot(one)],
      [[], parquetFiles(out), parquetSnapshot(out)],
    );
    assert.deepEqual(
      [out, sharded, plain].map((folder) => manifestOf(folder).formatVersion),
      [2, 2, 1],
    );
    await succeed(["verify", out]);
  });

  it("rounds down, for ids of any size and in any order", async () => {
    const ids = [2n ** 63n - 1n, 10, -1, 9, -(2n ** 63n), 0, -10, -11];
    const out = tempPath();
    await convert(tempFile(osm(ids.map((id) => changeset(id)).join(""))), out, {
      idsPerFile: 10,
      partitionBy: "none",
      sliceBytes: 120,
    });
    assert.deepEqual(
      manifestOf(out)
        .files.map(({ path, rows }) => `${path} ${rows}`)
        .sort(),
      ["--1 2", "--2 1", "--922337203685477581 1", "-0 2", "-1 1", "-922337203685477580 1"].map(
        (each) => `part${each.replace(" ", ".parquet ")}`,
      ),
    );
  });

  it("lets update touch only the files of the changed ids", async () => {
    const out = tempPath();
    const all = Array.from({ length: 400 }, (_, id) => changeset(id, 'comments_count="0"'));
    await convert(tempFile(osm(all.join(""))), out, { idsPerFile: 10 });
    // A run that opened, hashed or copied this one would fail.
    const unreadable = join(out, "opened_year=2020/part-1.parquet");
    writeFileSync(unreadable, readFileSync(unreadable).fill(0));
    const before = parquetSnapshot(out);
    const commented = Array.from({ length: 19 }, (_, index) => 25 + index * 20);
    const bodies = [
      commented.map((id) => changeset(id, 'comments_count="1"')).join(""),
      changeset(400) + changeset(7, "", "", "2021-01-01T00:00:00Z"),
    ];
    await update(out, { feed: writeFeed(feedFiles(bodies)), fromSequence: FIRST });
    const changed = Object.entries(parquetSnapshot(out)).filter(([path, checksum]) => before[path] !== checksum);
    rmSync(unreadable);
    // One file for the new id, and two for the row that changes its year.
    assert.equal(changed.length, commented.length + 3);
    assert.deepEqual(
      (await readRows(out)).filter((row) => row.comments_count === 1).map(({ id }) => id),
      commented,
    );
    assert.deepEqual([await misplaced(out, 10), (await readIds(out)).length], [[], 391]);
    await expectSortedAndUnique(out);
  });

  it("shows no id twice while a dataset changes its layout [long]", LONG_ONLY, async () => {
    const [input, original] = [tempFile(osm([1, 12, 25].map((id) => changeset(id)).join(""))), tempPath()];
    // Going from 10 to 20 ids per file moves ids 12 and 25 to other paths, so a mix of old and new files repeats one.
    await convert(input, original, { idsPerFile: 10 });
    const fileCounts = [];
    for (let step = 1; ; step++) {
      const out = tempPath();
      cpSync(original, out, { recursive: true });
      const faults = { preload: "faults.js", env: { FAULT: "kill", FAULT_IN: "rename", FAULT_AT: String(step) } };
      if (!wasKilled(await run(["convert", input, out, "--ids-per-file", "20", "--threads", "1"], faults))) break;
      await expectSortedAndUnique(out);
      fileCounts.push(parquetFiles(out).length);
      await inspect(out);
      assert.deepEqual(await readIds(out), [1, 12, 25]);
    }
    // The three old files leave one by one, and then the two new files arrive.
    assert.match(fileCounts.join(""), /^3+2+1+0+12+$/);
  });

  it("refuses ids that are too scattered, in convert and in update [long]", LONG_ONLY, async () => {
    const scattered = Array.from({ length: 10_001 }, (_, index) => changeset(index * 1000)).join("");
    const out = tempPath();
    await refuse(
      ["convert", tempFile(osm(scattered)), out, "--ids-per-file", "1000"],
      1,
      /more files than the limit of 10,000\n.*larger --ids-per-file/,
    );
    await refuse(["convert", SAMPLE, out, "--ids-per-file", "0"], 2, /--ids-per-file: expected 1 or more/);
    await convert(tempFile(osm(changeset(1))), out, { idsPerFile: 1000 });
    await assert.rejects(
      update(out, { feed: writeFeed(feedFiles([scattered])), fromSequence: FIRST }),
      /more files than the limit/,
    );
  });
});

it("a narrow filter leaves one row group, whatever the threads", async () => {
  const boxed = (id) =>
    changeset(id, `min_lat="1" max_lat="1" min_lon="${id % 10}" max_lon="${id % 10}"`, `<tag k="bot" v="${id}"/>`);
  const input = tempFile(osm(Array.from({ length: 3000 }, (_, id) => boxed(id)).join("")));
  const outs = [tempPath(), tempPath()];
  for (const [index, out] of outs.entries())
    await convert(input, out, { bbox: [2.5, 0, 3.5, 2], sliceBytes: 20_000, threads: 1 + 2 * index });
  assert.deepEqual(await sql(`select num_rows, num_row_groups from parquet_file_metadata(${globOf(outs[0])})`), [
    { num_rows: 300, num_row_groups: 1 },
  ]);
  assert.deepEqual(
    (await readRows(outs[0])).map(({ id, bot }) => [id, bot]),
    Array.from({ length: 300 }, (_, index) => [index * 10 + 3, String(index * 10 + 3)]),
  );
  assert.deepEqual(parquetSnapshot(outs[1]), parquetSnapshot(outs[0]));
});
