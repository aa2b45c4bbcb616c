import assert from "node:assert/strict";
import { cpSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { convert } from "osm-changesets";
import { update } from "../../dist/commands/update/update.js";
import { findStart } from "../../dist/feed/find-start.js";
import { changeset, iso, osm, SEEDED } from "../support/changesets.js";
import {
  converted,
  manifestOf,
  parquetSnapshot,
  readJsonLines,
  refuse,
  run,
  runJson,
  sha256,
  snapshot,
  tempFile,
  tempPath,
} from "../support/cli.js";
import { expectSortedAndUnique, globOf, literal, parquetFiles, readIds, readRows, sql } from "../support/duckdb.js";
import {
  bodiesFor,
  dumpAt,
  FIRST,
  feedFiles,
  MINUTE,
  pathOf,
  recordAt,
  START,
  stateOf,
  timeOf,
  writeFeed,
} from "../support/feed.js";
import { fewer, LONG_ONLY } from "../support/long.js";
import { serve } from "../support/server.js";

const YEAR = 365 * 1440 * MINUTE;
const old = (id, years, more) => ({
  id,
  created: START - years * YEAR,
  closed: START - years * YEAR + MINUTE,
  ...more,
});
const fresh = (id, minute, minutesOpen = 3) => ({
  id,
  created: START + minute * MINUTE + 1000,
  closed: START + (minute + minutesOpen) * MINUTE + 1000,
});

const HISTORY = [
  old(1, 9),
  old(2, 5, { comments: [{ date: START + 50.5 * MINUTE }] }),
  ...Array.from({ length: 14 }, (_, index) => fresh(10 + index, index * 5, 7)),
];
const [DUMP_TIME, END_TIME] = [timeOf(FIRST + 30), timeOf(FIRST + 79)];
const FILES = feedFiles(bodiesFor(HISTORY, 80));
const FEED = writeFeed(FILES);
const { out: early } = await converted(tempFile(dumpAt(HISTORY, DUMP_TIME)));
const FINAL_ROWS = await readRows((await converted(tempFile(dumpAt(HISTORY, END_TIME)))).out);

function earlyDataset() {
  const out = tempPath();
  cpSync(early, out, { recursive: true });
  return out;
}

/** Applies files with the given records to a dataset of `xml`, and returns the dataset. */
async function applied(xml, bodies, options) {
  const out = tempPath();
  await convert(tempFile(xml), out, options);
  await update(out, { feed: writeFeed(feedFiles(bodies)), fromSequence: FIRST });
  return out;
}

describe("update", () => {
  it("finds its start, catches up, remembers the feed, and then changes nothing", async () => {
    const out = earlyDataset();
    const untouched = statSync(join(out, "opened_year=2017/part-0.parquet"));
    const first = await runJson(["update", out, "--feed", FEED, "--max-files", "20"]);
    assert.deepEqual(
      [first.applied, first.sequence, first.head, first.timestamp],
      [20, FIRST + 34, FIRST + 79, iso(timeOf(FIRST + 34))],
    );
    const second = await runJson(["update", out]);
    assert.deepEqual(
      [second.applied, second.rows, first.added + second.added, second.timestamp],
      [45, 16, 8, iso(END_TIME)],
    );
    assert.deepEqual(await readRows(out), FINAL_ROWS);
    assert.ok(parquetFiles(out).includes("opened_year=2026/part-0.parquet"));
    assert.equal(statSync(join(out, "opened_year=2017/part-0.parquet")).ino, untouched.ino);

    const before = snapshot(out);
    assert.equal((await runJson(["update", out])).unchanged, true);
    assert.deepEqual(snapshot(out), before);
    const replay = await runJson(["update", out, "--from-sequence", String(FIRST), "--max-files", "53"]);
    assert.deepEqual(
      [replay.sequence, parquetSnapshot(out)],
      [FIRST + 79, Object.fromEntries(Object.entries(before).filter(([path]) => path.endsWith(".parquet")))],
    );
  });

  it("gives the rows of a later dump, for any history [long]", () => {
    const events = fc.record({
      minute: fc.oneof(fc.integer({ min: -9, max: 75 }), fc.integer({ min: -2_000_000, max: 0 })),
      minutesOpen: fc.nat(20),
      commentsAfter: fc.uniqueArray(fc.nat(70), { maxLength: 3 }),
      lon: fc.integer({ min: -20, max: 20 }),
    });
    const options = fc.record({
      partitionBy: fc.constantFrom("year", "month", "none"),
      compression: fc.constantFrom("zstd", "snappy"),
      ...Object.fromEntries(["discussions", "keepUser", "geometry"].map((name) => [name, fc.boolean()])),
      bbox: fc.constantFrom(undefined, [5, 0, 90, 9]),
    });
    const property = fc.asyncProperty(
      fc.array(events, { minLength: 20, maxLength: 60 }),
      options,
      fc.nat(70),
      fc.integer({ min: 10, max: 99 }),
      async (drafts, chosen, dumpMinute, batchFiles) => {
        const history = drafts.map(({ minute, minutesOpen, commentsAfter, lon }, id) => {
          const base = fresh(id, minute, minutesOpen);
          const dates = commentsAfter.map((after) => Math.max(base.closed, START) + after * MINUTE + 2000).sort();
          return { ...base, lon, comments: dates.map((date) => ({ date })) };
        });
        const [out, later] = [tempPath(), tempPath()];
        await convert(tempFile(dumpAt(history, START + dumpMinute * MINUTE + 30_000)), out, {
          ...chosen,
          sliceBytes: 2000,
        });
        await update(out, { feed: writeFeed(feedFiles(bodiesFor(history, 100))), batchFiles });
        await convert(tempFile(dumpAt(history, timeOf(FIRST + 99))), later, chosen);
        assert.deepEqual([await readRows(out), parquetFiles(out)], [await readRows(later), parquetFiles(later)]);
        await expectSortedAndUnique(out);
      },
    );
    return fc.assert(property, { ...SEEDED, numRuns: fewer(8) });
  });

  it("never lets a replayed record undo a newer row, but accepts a count that falls with a new comment", async () => {
    const talked = {
      ...fresh(1, 0),
      comments: [10, 11, 12].map((minute) => ({ date: START + minute * MINUTE, hidden: START + 25 * MINUTE })),
    };
    const stillOpen = fresh(2, 0, 500);
    const dump = dumpAt([talked, stillOpen], START + 20 * MINUTE);
    const stale = [
      recordAt(talked, START + MINUTE),
      recordAt(talked, START + 10.5 * MINUTE),
      recordAt(stillOpen, START + MINUTE),
    ];
    const countsOf = async (out) => (await readRows(out)).map((row) => [row.open, row.num_changes, row.comments_count]);
    assert.deepEqual(await countsOf(await applied(dump, stale)), [
      [false, 3, 3],
      [true, 19, 0],
    ]);
    talked.comments.push({ date: START + 30 * MINUTE });
    assert.deepEqual((await countsOf(await applied(dump, [recordAt(talked, START + 31 * MINUTE), ...stale])))[0], [
      false,
      3,
      1,
    ]);
  });

  it("changes nothing when it replays files in which a count rose and then fell", async () => {
    const dates = [1, 2, 3, 4].map((minute) => START + (minute + 0.5) * MINUTE);
    const comments = dates.map((date, index) => ({ date, hidden: index < 2 ? dates[2] + MINUTE * 0.9 : undefined }));
    const history = [old(1, 1, { comments })];
    const out = await applied(dumpAt(history, START), bodiesFor(history, 6), { discussions: true });
    const before = parquetSnapshot(out);
    await update(out, { fromSequence: FIRST });
    assert.deepEqual(
      [(await readRows(out))[0].discussion.map(({ date }) => date), parquetSnapshot(out)],
      [dates.slice(2), before],
    );
  });

  it("does not take a repaired gap's comment for a new one", async () => {
    const history = [old(1, 1, { comments: [1.5, 2.5].map((minute) => ({ date: START + minute * MINUTE })) })];
    const files = feedFiles(bodiesFor(history, 6));
    const { out } = await converted(tempFile(dumpAt(history, START)));
    const feed = writeFeed({ ...files, [pathOf(FIRST + 2)]: "", [pathOf(FIRST + 4, "state.txt")]: "" });
    await update(out, { feed, maxFiles: 5, skipMissing: true, retries: 0 });
    await update(out, { feed: writeFeed(files, feed), fromSequence: FIRST + 2, maxFiles: 1 });
    assert.equal((await readRows(out))[0].comments_count, 2);
  });

  it("does not bring back a row that has grown out of --country when an old file is applied", async () => {
    const version = (id, open, east) =>
      changeset(id, `open="${open}" min_lat="51" max_lat="51" min_lon="10" max_lon="${east}"`);
    const { out } = await converted(tempFile(osm(version(1, false, 10))), "--country", "DE");
    const late = version(2, false, 10) + version(3, true, 10);
    const files = feedFiles([version(4, true, 10), late, version(3, false, 80)]);
    const feed = writeFeed({ ...files, [pathOf(FIRST + 1)]: "" });
    await update(out, { feed, fromSequence: FIRST, skipMissing: true, retries: 0 });
    writeFeed(files, feed);
    // The first closes the gap, the second is a replay, and the third has only an open changeset.
    for (const fromSequence of [FIRST + 1, FIRST + 1, FIRST]) {
      const { gaps } = await update(out, { fromSequence, maxFiles: 1 });
      assert.deepEqual([gaps, (await readRows(out)).map(({ id }) => id)], [[], [1, 2, 4]]);
    }
  });

  it("warns of a start that is too late, and forgets one that leads nowhere", async () => {
    const out = earlyDataset();
    await refuse(["update", out, "--feed", FEED, "--from-sequence", "5", "--retries", "0"], 75, /file 5 of the feed/);
    assert.deepEqual(snapshot(out), snapshot(early));
    assert.match((await update(out, { feed: FEED, fromSequence: FIRST + 50 })).warnings[0], /until then is missing/);
  });

  it("starts from the earliest of several inputs", async () => {
    const { out } = await converted(
      [dumpAt(HISTORY, DUMP_TIME), dumpAt(HISTORY.slice(0, 1), END_TIME)].map((xml) => tempFile(xml)),
    );
    await update(out, { feed: FEED });
    assert.deepEqual(await readRows(out), FINAL_ROWS);
  });

  it("moves a row whose year changes, and drops one that leaves the filter", async () => {
    const at = (id, year) => changeset(id, "", "", `${year}-01-01T00:00:00Z`);
    const out = await applied(osm(at(1, 2010) + at(2, 2011) + at(3, 2011)), [at(1, 2012) + at(2, 2001)], {
      since: "2005",
    });
    assert.deepEqual(await sql(`select id, opened_year from ${globOf(out)} order by id`), [
      { id: 1, opened_year: 2012 },
      { id: 3, opened_year: 2011 },
    ]);
    assert.equal(parquetFiles(out).length, 2);
  });

  it("copies the row groups that hold no changed id, and leaves no trail of small ones", async () => {
    const out = tempPath();
    const file = join(out, "opened_year=2020/part-0.parquet");
    await convert(
      tempFile(osm(Array.from({ length: 3000 }, (_, id) => changeset(id, 'comments_count="0"')).join(""))),
      out,
      { sliceBytes: 50_000 },
    );
    async function chunks() {
      const found =
        await sql(`select row_group_id || ' ' || path_in_schema as name, coalesce(dictionary_page_offset, data_page_offset) as start,
        total_compressed_size as size from parquet_metadata(${literal(file)})`);
      return Object.fromEntries(
        found.map(({ name, start, size }) => [name, sha256(readFileSync(file).subarray(start, start + size))]),
      );
    }
    const before = await chunks();
    const feed = writeFeed(
      feedFiles([
        changeset(1000, 'comments_count="1"'),
        ...Array.from({ length: 40 }, (_, index) => changeset(3000 + index)),
      ]),
    );
    await update(out, { feed, fromSequence: FIRST, maxFiles: 1 });
    assert.deepEqual(
      Object.entries(await chunks())
        .filter(([name, sum]) => before[name] !== sum)
        .map(([name]) => name),
      ["1 comments_count"],
    );
    await update(out, { batchFiles: 1 });
    assert.deepEqual([Object.keys(await chunks()), (await readIds(out)).length], [Object.keys(before), 3040]);
  });

  it("killed at any point and run again, reaches the same rows [long]", LONG_ONLY, async () => {
    let steps = 0;
    for (let step = 1; ; step += 6, steps++) {
      const out = earlyDataset();
      const { signal } = await run(["update", out, "--feed", FEED, "--batch-files", "40"], {
        preload: "faults.js",
        env: { FAULT: "kill", FAULT_AT: String(step) },
      });
      if (!signal) break;
      await update(out, { feed: FEED });
      assert.deepEqual(await readRows(out), FINAL_ROWS, `step ${step}`);
    }
    assert.ok(steps > 10);
  });

  it("does not copy a damaged file under a new checksum", async () => {
    const out = earlyDataset();
    const file = join(out, "opened_year=2021/part-0.parquet");
    writeFileSync(
      file,
      readFileSync(file, "latin1").replace("osm-changesets version", "osm-changesets VERSION"),
      "latin1",
    );
    const before = snapshot(out);
    await refuse(["update", out, "--feed", FEED], 1, /opened_year=2021[/\\]part-0\.parquet: it is damaged/);
    assert.deepEqual(snapshot(out), before);
  });

  it("skips invalid records if the dataset does", async () => {
    const out = await applied(osm(changeset("a")), [changeset("b") + changeset(1)], { onError: "skip" });
    assert.deepEqual(
      readJsonLines(readFileSync(join(out, "_rejected.jsonl"))).map(({ value }) => value),
      ["a", "b"],
    );
    assert.deepEqual([manifestOf(out).skipped, await readIds(out)], [2, [1]]);
  });
});

describe("a feed with problems", () => {
  const BAD = FIRST + 61;
  const faults = {
    missing: undefined,
    empty: "",
    corrupt: FILES[pathOf(BAD)].subarray(0, -9),
    "corrupt .*before </osm>": gzipSync(osm(changeset(999)).replace("</osm>", "")),
  };
  for (const [fault, content] of Object.entries(faults)) {
    it(`stops before a file that is ${fault}; --skip-missing records the gap, and a replay closes it`, async (context) => {
      const files = { ...FILES, [pathOf(BAD)]: content };
      const { url, requests } = await serve(context, (request, response) => {
        const body = files[request.url.slice(1)];
        response.writeHead(body === undefined ? 404 : 200).end(body);
      });
      const out = earlyDataset();
      await refuse(
        ["update", out, "--feed", url],
        75,
        new RegExp(`file ${BAD} of the feed, ${pathOf(BAD)}, is ${fault}.*\n.*--skip-missing`),
      );
      assert.deepEqual([manifestOf(out).replication.sequence, (await readIds(out)).at(-1)], [BAD - 1, 21]);
      assert.equal(requests.filter((request) => request.url.endsWith(pathOf(BAD))).length, 3);
      const { sequence, gaps } = await runJson(["update", out, "--skip-missing"]);
      assert.deepEqual(
        [sequence, gaps, manifestOf(out).replication.gaps],
        [FIRST + 79, [{ from: BAD, to: BAD }], gaps],
      );
      assert.deepEqual((await update(out, { feed: FEED, fromSequence: BAD, maxFiles: 1 })).gaps, []);
      assert.deepEqual(await readRows(out), FINAL_ROWS);
    });
  }

  it("is read despite redirects, 429 and dropped connections, two files at a time on reused connections", async (context) => {
    let [busy, busiest] = [0, 0];
    const server = await serve(context, (request, response, count) => {
      busiest = Math.max(busiest, ++busy);
      const body = FILES[request.url.slice("/bucket/".length)];
      setTimeout(() => {
        busy--;
        if (request.url.startsWith("/feed/"))
          response.writeHead(302, { location: request.url.replace("feed", "bucket").split("?")[0] }).end("moved");
        else if (count % 53 === 0) response.writeHead(429).end();
        else if (count % 47 === 0) response.destroy();
        else response.writeHead(body ? 200 : 404).end(body);
      }, 2);
    });
    const out = earlyDataset();
    await runJson(["update", out, "--feed", `${server.url.replace("//", "//me:secret@")}/feed?key=secret`]);
    assert.deepEqual(
      [await readRows(out), busiest, manifestOf(out).replication.feed],
      [FINAL_ROWS, 2, `${server.url}/feed/`],
    );
    assert.ok(server.connections < 10 && server.requests.length > 65);
  });

  it("that is down is never a gap", async (context) => {
    const { url } = await serve(context, (request, response) =>
      response.writeHead(request.url.endsWith(pathOf(BAD)) ? 500 : 200).end(FILES[request.url.slice(1)]),
    );
    const out = earlyDataset();
    await refuse(["update", out, "--feed", url, "--skip-missing", "--retries", "1"], 75, /500 Internal Server Error/);
    assert.deepEqual([manifestOf(out).replication.sequence, manifestOf(out).replication.gaps], [BAD - 1, []]);
  });

  it("with an empty state is retried later, and one whose head moves back moves nothing", async () => {
    const [out, feed] = [earlyDataset(), writeFeed(FILES)];
    await update(out, { feed });
    const before = snapshot(out);
    writeFeed({ "state.yaml": "" }, feed);
    await refuse(["update", out], 75, /state\.yaml of .* is empty/);
    writeFeed({ "state.yaml": stateOf(FIRST + 5) }, feed);
    assert.equal((await runJson(["update", out])).sequence, FIRST + 79);
    assert.deepEqual(snapshot(out), before);
  });

  it("that is of map diffs, or no feed, is explained; so is a dataset without a time", async () => {
    await refuse(
      ["update", earlyDataset(), "--feed", writeFeed({ "state.txt": "sequenceNumber=5\n" })],
      1,
      /feed of map diffs/,
    );
    await refuse(["update", earlyDataset(), "--feed", writeFeed({ other: "" })], 1, /has no state\.yaml/);
    await refuse(["update", tempPath(), "--feed", FEED], 1, /is not a dataset: there is no such folder/);
    await refuse(["update", (await converted(tempFile(osm(changeset(1))))).out, "--feed", FEED], 2, /--from-sequence/);
  });
});

describe("the search for the start", () => {
  const HEAD = FIRST + 1_000_000;
  /** Searches for a dump made just after the file `dumpSequence`, in a feed with only the files that `has` allows. */
  async function search(dumpSequence, has) {
    let requests = 0;
    async function get(path) {
      requests++;
      const sequence = Number(path.replace(/\D/g, ""));
      return has(sequence, path) ? Buffer.from(stateOf(sequence)) : undefined;
    }
    const start = await findStart(
      { location: "the feed", get },
      { sequence: HEAD, time: timeOf(HEAD) },
      timeOf(dumpSequence) + 1000,
    );
    assert.ok(requests <= 150, `${requests} requests`);
    return start;
  }

  it("steps around holes in the state files, and never starts late [long]", () => {
    const holes = fc.array(fc.tuple(fc.integer({ min: -600, max: 600 }), fc.integer({ min: 1, max: 319 })), {
      maxLength: 3,
    });
    const property = fc.asyncProperty(fc.integer({ min: FIRST, max: HEAD }), holes, async (dump, chosen) => {
      const isInHole = (sequence) =>
        chosen.some(([from, length]) => sequence >= dump + from && sequence < dump + from + length);
      const start = await search(
        dump,
        (sequence, path) => sequence >= 2_007_990 && (path.endsWith(".gz") || !isInHole(sequence)),
      );
      assert.ok(start <= dump - 14 && start > dump - 1000);
      if (chosen.length === 0) assert.equal(start, dump - 14);
    });
    return fc.assert(property, { ...SEEDED, numRuns: fewer(300) });
  });

  it("accepts a mirror that just reaches the dump, and refuses one that does not", async () => {
    const dump = HEAD - 5000;
    assert.equal(await search(dump, (sequence) => sequence >= dump - 3), dump - 3);
    assert.equal(await search(dump, (sequence) => sequence < dump - 99 || sequence > dump - 5), dump - 4);
    await assert.rejects(
      search(dump, (sequence) => sequence >= dump + 2),
      { message: new RegExp(`does not reach back.* is ${dump + 2},`) },
    );
  });
});
