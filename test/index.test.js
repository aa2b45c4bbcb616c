import assert from "node:assert/strict";
import { existsSync, statSync } from "node:fs";
import { it } from "node:test";
import * as library from "osm-changesets";
import { describeProgress } from "../dist/cli/progress.js";
import { changeset, osm } from "./support/changesets.js";
import { SAMPLE, tempFile, tempPath } from "./support/cli.js";
import { readIds } from "./support/duckdb.js";

const { convert, readChangesets, OsmChangesetsError } = library;

async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

it("exports little", () =>
  assert.deepEqual(Object.keys(library), ["OsmChangesetsError", "convert", "readChangesets", "sync"]));

it("convert reports its progress, and readChangesets yields the same changesets", async () => {
  const [out, reports] = [tempPath(), []];
  const summary = await convert(SAMPLE, out, { onProgress: (progress) => reports.push(progress) });
  const { size } = statSync(SAMPLE);
  assert.deepEqual(
    { ...reports.at(-1), seconds: 0 },
    { rows: summary.rows, bytesRead: size, totalBytes: size, seconds: 0 },
  );
  assert.deepEqual(
    (await collect(readChangesets(SAMPLE))).map(({ id }) => Number(id)),
    await readIds(out),
  );
});

it("progress is worded with rows, speed and time left", () => {
  assert.deepEqual(describeProgress({ rows: 1234567, bytesRead: 50e6, totalBytes: 500e6 }, 10), {
    share: 0.1,
    text: "1,234,567 rows, 5.0 MB/s, 1 min 30 s left",
  });
  assert.equal(describeProgress({ rows: 1, bytesRead: 50e6 }, 10).text, "1 row, 50.0 MB, 5.0 MB/s");
});

it("readChangesets gives typed values, with either engine", async () => {
  const comment = '<discussion><comment date="2020-01-03T00:00:00Z" user="Bo"><text>Hi</text></comment></discussion>';
  const input = tempFile(
    osm(
      changeset(
        "9007199254740993",
        'user="\ufeffAl" open="true" min_lat="1.5"',
        `<tag k="__proto__" v="x"/>${comment}`,
      ),
    ),
  );
  const expected = {
    ...{ id: 9007199254740993n, created_at: new Date("2020-01-02T03:04:05Z"), closed_at: null, open: true, uid: null },
    ...{ min_lat: 1.5, min_lon: null, max_lat: null, max_lon: null, num_changes: null, comments_count: null },
    tags: Object.fromEntries([["__proto__", "x"]]),
  };
  const discussion = [{ id: null, date: new Date("2020-01-03T00:00:00Z"), uid: null, user: "Bo", text: "Hi" }];
  assert.deepEqual(await collect(readChangesets(input)), [expected]);
  for (const engine of ["fast", "reference"]) {
    assert.deepEqual(await collect(readChangesets(input, { engine, keepUser: true, discussions: true })), [
      { ...expected, user: "\ufeffAl", discussion },
    ]);
  }
});

it("two readers can take turns", async () => {
  const [first, second] = [readChangesets(SAMPLE), readChangesets(SAMPLE)];
  for await (const each of first) assert.deepEqual((await second.next()).value, each);
  assert.equal((await second.next()).done, true);
});

it("an error carries its position as data, or the record is skipped", async () => {
  const input = tempFile(osm(`${changeset(1)}\n${changeset(2, 'uid="x"')}`));
  const error = await convert(input, tempPath()).catch((caught) => caught);
  assert.ok(error instanceof OsmChangesetsError);
  const { file, line, changesetId, attribute, value } = error.details;
  assert.deepEqual(
    [error.code, file, line, changesetId, attribute, value],
    ["invalid-record", input, 4, "2", "uid", "x"],
  );
  const skipped = [];
  const kept = await collect(readChangesets(input, { onError: "skip", onSkip: (...report) => skipped.push(report) }));
  assert.deepEqual([kept.length, skipped], [1, [[error.message, changeset(2, 'uid="x"')]]]);
  await assert.rejects(convert(input, tempPath(), { keepUsers: true }), { code: "usage", message: /keepUsers/ });
});

it("readChangesets refuses a period that ends before it starts", () =>
  assert.rejects(collect(readChangesets(SAMPLE, { since: "2021", until: "2020" })), {
    code: "usage",
    message: "--since: it must be earlier than --until",
  }));

it("an abort rejects with its reason and leaves nothing", async () => {
  for (const engine of ["fast", "reference"]) {
    const [out, controller] = [tempPath(), new AbortController()];
    await assert.rejects(
      convert(SAMPLE, out, { engine, signal: controller.signal, onProgress: () => controller.abort() }),
      { name: "AbortError" },
    );
    assert.equal(existsSync(out), false);
  }
  const controller = new AbortController();
  const reader = readChangesets(SAMPLE, { signal: controller.signal });
  await reader.next();
  controller.abort();
  await assert.rejects(reader.next(), { name: "AbortError" });
});
