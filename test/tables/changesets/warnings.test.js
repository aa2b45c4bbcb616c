import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { inspect } from "../../../dist/commands/inspect.js";
import { update } from "../../../dist/commands/update/update.js";
import { convert } from "../../../dist/index.js";
import { withStore } from "../../../dist/storage/open-store.js";
import { dataWarnings } from "../../../dist/tables/changesets/warnings/data-warnings.js";
import { changeset, iso, osm } from "../../support/changesets.js";
import { editManifest, manifestOf, run, succeed, tempFile, tempPath } from "../../support/cli.js";
import { globOf, sql } from "../../support/duckdb.js";
import { FIRST, feedFiles, pathOf, START, timeOf, writeFeed } from "../../support/feed.js";

const DAY = 86_400_000;
const DISCUSSION = '<discussion><comment date="2020-01-03T00:00:00Z"><text>a</text></comment></discussion>';
const open = (id, created) => changeset(id, 'open="true"', "", iso(created));

async function dataset(records, options, root = ` timestamp="${iso(START)}"`) {
  const out = tempPath();
  await convert(tempFile(osm(records.join("\n"), root)), out, { threads: 1, ...options });
  return out;
}

describe("the warnings of verify and inspect", () => {
  it("give a count, ids and the remedy, and leave the exit code alone", async () => {
    const records = [changeset(1), open(2, START - DAY - 1000), changeset(3, 'comments_count="4"'), open(4, START)];
    const out = await dataset(records, { discussions: true });
    const missing = Object.fromEntries([1, 2, 4].map((file) => [pathOf(FIRST + file), ""]));
    const feed = writeFeed({ ...feedFiles(Array(6).fill("")), ...missing });
    await update(out, { feed, fromSequence: FIRST, skipMissing: true, retries: 0 });
    assert.equal(manifestOf(out).replication.timestamp, iso(timeOf(FIRST + 5)));

    const expected = [
      `^2 gaps of 3 feed files \\(${FIRST + 1} to ${FIRST + 2}, ${FIRST + 4}\\).*--from-sequence ${FIRST + 1}.*sync`,
      "^1 changeset has been open for over a day \\(id 2\\).*newer dump",
      "^1 changeset has a comments_count above zero but no discussion \\(id 3\\).*discussions-latest",
    ];
    for (const command of ["verify", "inspect"]) {
      const { warnings } = JSON.parse((await succeed([command, out, "--json"])).stdout);
      assert.equal(warnings.length, expected.length);
      for (const [index, pattern] of expected.entries()) assert.match(warnings[index], new RegExp(pattern));
      assert.ok(
        (await succeed([command, out])).stderr.startsWith(warnings.map((each) => `warning: ${each}\n`).join("")),
      );
    }
    const stale = await run(["verify", out, "--max-age", "1s"]);
    assert.deepEqual([stale.code, stale.stderr.match(/^warning/gm).length], [1, 3]);
  });

  it("count as DuckDB does, over many files and row groups", async () => {
    const records = Array.from({ length: 3000 }, (_, id) => {
      const state = ["", 'open="true"', 'open="false"'][id % 11 === 0 ? 1 : (id % 2) * 2];
      const count = ["", 'comments_count="0"', 'comments_count="256"'][id % 3];
      const children = [DISCUSSION, "<discussion/>", "", DISCUSSION, DISCUSSION][id % 5];
      const created = id < 2000 ? START - (2000 - id) * DAY : START - (3000 - id) * 100_000;
      return changeset(id, `${state} ${count}`, children, iso(created));
    });
    const out = await dataset(records, { discussions: true, partitionBy: "month", sliceBytes: 30_000 });
    const { warnings } = await inspect(out);
    const conditions = [
      `open and epoch_ms(created_at) < ${START - DAY}`,
      "comments_count > 0 and coalesce(len(discussion), 0) = 0",
    ];
    for (const [index, condition] of conditions.entries()) {
      const ids = (await sql(`select id from ${globOf(out)} where ${condition} order by id`)).map(({ id }) => id);
      const examples = `ids ${ids.slice(0, 5).join(", ")} and ${ids.length - 5} more`;
      assert.match(warnings[index], new RegExp(`^${ids.length} changesets .*\\(${examples}\\)`));
    }
  });

  it("do not mention the few changesets that the feed never closes", async () => {
    async function warningsWith(openCount, total) {
      const fromFeed = Array.from({ length: total }, (_, id) =>
        changeset(1000 + id, `open="${id < openCount}"`, "", iso(START + id)),
      );
      const fromDump = Array.from({ length: 200 }, (_, id) => changeset(id, 'open="false"'));
      const out = await dataset([...fromDump, ...fromFeed]);
      const replication = { feed: "f", firstSequence: 1, sequence: 2, timestamp: iso(START + 2 * DAY), gaps: [] };
      editManifest(out, (manifest) => Object.assign(manifest, { replication }));
      return (await inspect(out)).warnings.map((warning) => warning.split(" (")[0]);
    }
    assert.deepEqual(
      [await warningsWith(10, 100), await warningsWith(5, 5), await warningsWith(11, 100)],
      [[], [], ["11 changesets have been open for over a day"]],
    );
  });

  it("are not given without a data time, or without discussions", async () => {
    const out = await dataset([open(1, 0), changeset(2, 'comments_count="4"')], {}, "");
    assert.deepEqual((await inspect(out)).warnings, []);
  });

  it("cost one read of a valid file's end", async () => {
    const noise = (id) => `<tag k="a" v="${Math.sin(id)}"/>`;
    const records = Array.from({ length: 9000 }, (_, id) =>
      changeset(id, 'open="false" comments_count="0"', noise(id)),
    );
    const out = await dataset([...records, open(9000, START)], { discussions: true });
    const manifest = manifestOf(out);
    const reads = [];
    await withStore(out, {}, async (store) => {
      const read = store.read.bind(store);
      store.read = (path, range) => reads.push([path, range.end - range.start]) && read(path, range);
      assert.deepEqual(await dataWarnings(store, manifest), { warnings: [], unreadable: [] });
    });
    assert.ok(manifest.files[0].bytes > 65_536);
    assert.deepEqual(
      reads,
      manifest.files.map(({ path, bytes }) => [path, Math.min(bytes, 32_768)]),
    );
  });

  it("do not make inspect fail on a damaged dataset", async () => {
    const out = await dataset([changeset(1), open(2, START - 2 * DAY)]);
    rmSync(join(out, "opened_year=2020/part-0.parquet"));
    const { stderr } = await succeed(["inspect", out]);
    assert.match(stderr, /over a day \(id 2\).*\nwarning: could not read 1 file \(opened_year=2020\/part-0\.parquet\)/);
  });
});

it("convert --discussions names the right dump, if the input counts comments but has none", async () => {
  const warningsOf = async (...records) =>
    (await convert(tempFile(osm(records.join(""))), tempPath(), { discussions: true, threads: 1 })).warnings;
  const counted = changeset(2, 'comments_count="1"');
  assert.match((await warningsOf(changeset(1), counted)).join(), /no discussions.*discussions-latest\.osm\.bz2/);
  assert.deepEqual(await warningsOf(changeset(1, 'comments_count="0"')), []);
  assert.deepEqual(await warningsOf(changeset(1, 'comments_count="1"', DISCUSSION), counted), []);
});
