import assert from "node:assert/strict";
import { it } from "node:test";
import { readChangesets } from "osm-changesets";
import { Random } from "#generators/random.js";
import { bzip2, bzip2Streams } from "../../../../support/bzip2-writer.js";
import { iso } from "../../../../support/changesets.js";
import { converted, manifestOf, parquetSnapshot, runJson, tempFile, tempPath } from "../../../../support/cli.js";
import { readIds } from "../../../../support/duckdb.js";
import { LONG } from "../../../../support/long.js";
import { DAY, dumpOf, flagsOf, idsIn } from "./dumps.js";

const FORMS = [
  (xml) => xml,
  (xml) => bzip2(xml, { blockBytes: 900 }),
  (xml) => bzip2Streams(xml, 1500, { blockBytes: 1400 }),
];

/** Like the planet: no order before 2010, and then runs of one second, gaps of months, and steps back of up to a day. */
function makeRecords(random) {
  const times = Array.from({ length: random.below(60) }, () => Date.UTC(2005, 0) + random.below(1826) * DAY);
  for (let now = Date.UTC(2010, 0); times.length < 300; ) {
    now += random.any([0, 1000, DAY / 4, DAY, DAY, 3 * DAY, 90 * DAY]);
    const time = now - (random.chance(0.3) ? random.any([1000, DAY / 2, DAY]) : 0);
    times.push(...Array(random.chance(0.03) ? 40 : 1).fill(time));
  }
  const comment = (length) => `<comment date="2021-01-01T00:00:00Z"><text>${"é".repeat(length)}</text></comment>`;
  return times.map((created, index) => ({
    id: index + 1,
    created,
    children: random.chance(0.05) ? `<discussion>${comment(random.any([5, 50, 1500]))}</discussion>` : "",
  }));
}

/** Most bounds are at a record's time, or exactly a margin away from it. The others are outside all records. */
function makePeriod(random, records) {
  const bound = () =>
    random.any(records).created + random.any([0, 0, 1000, DAY, -DAY, DAY + 1000, 9000 * DAY, -9000 * DAY]);
  const [first, second] = [bound(), bound()].sort((a, b) => a - b);
  const [since, until] = [iso(first), iso(second + 1000)];
  return random.any([{ since }, { until }, { since, until }, { since, until: iso(first + 1000) }]);
}

/** Yields `periods` cases for each of `dumps` dumps. */
function* cases(seed, dumps, periods) {
  const random = new Random(seed);
  for (let dump = 0; dump < dumps; dump++) {
    const records = makeRecords(random);
    const input = tempFile(FORMS[dump % FORMS.length](dumpOf(records)));
    for (let count = 0; count < periods; count++) {
      // Even, like the real sizes: the last slices of an input are cut in halves.
      const [period, sliceBytes] = [makePeriod(random, records), 300 + 2 * random.below(750)];
      const about = JSON.stringify({ dump, period, sliceBytes });
      yield { input, period, sliceBytes, about, ids: idsIn(records, period) };
    }
  }
}

it("readChangesets yields the wanted changesets of any sorted dump [long]", async () => {
  const seen = new Set();
  for (const { input, period, sliceBytes, ids, about } of cases(1, LONG ? 30 : 3, LONG ? 6 : 2)) {
    const found = [];
    let isPartial = false;
    const options = {
      ...{ ...period, sliceBytes, assumeSorted: true, discussions: true },
      onWarning: (warning) => assert.fail(`${warning}: ${about}`),
      onProgress: ({ inputBytes }) => (isPartial ||= inputBytes !== undefined),
    };
    for await (const { id } of readChangesets(input, options)) found.push(Number(id));
    assert.deepEqual(found, ids, about);
    seen.add(`${isPartial ? "part" : "whole"}, ${ids.length > 0 ? "rows" : "empty"}`);
  }
  for (const kind of ["part, rows", "part, empty", ...(LONG ? ["whole, rows"] : [])]) assert.ok(seen.has(kind), kind);
});

it("convert writes the very files of a full read [long]", async () => {
  let partial = 0;
  for (const { input, period, sliceBytes, ids, about } of cases(2, LONG ? 24 : 3, 2)) {
    const flags = [...flagsOf(period), "--discussions", "--threads", "1", "--slice-bytes", String(sliceBytes)];
    const whole = await converted(input, ...flags, "--no-assume-sorted");
    const part = await converted(input, ...flags, "--assume-sorted");
    assert.deepEqual([await readIds(part.out), part.summary.warnings], [ids, []], about);
    assert.deepEqual(parquetSnapshot(part.out), parquetSnapshot(whole.out), about);
    if (manifestOf(part.out).source.partial) partial++;
  }
  assert.ok(partial >= 3, `only ${partial} runs read a part`);
});

it("shards that run in any order give the wanted rows [long]", async () => {
  for (const { input, period, sliceBytes, ids, about } of cases(3, LONG ? 24 : 3, 1)) {
    const flags = [...flagsOf(period), "--assume-sorted", "--threads", "1", "--slice-bytes", String(sliceBytes)];
    const out = tempPath();
    for (const index of [2, 0, 1]) await runJson(["convert", input, out, ...flags, "--shard", `${index}/3`]);
    await runJson(["merge-shards", out]);
    assert.deepEqual(await readIds(out), ids, about);
  }
});
