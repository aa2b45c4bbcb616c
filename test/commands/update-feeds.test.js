// Feeds other than the one that a dataset began with, and servers that refuse or redirect.
import assert from "node:assert/strict";
import { cpSync, rmSync } from "node:fs";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { convert } from "osm-changesets";
import { update } from "../../dist/commands/update/update.js";
import { findStart } from "../../dist/feed/find-start.js";
import { changeset, iso, osm, SEEDED } from "../support/changesets.js";
import { editManifest, manifestOf, refuse, snapshot, tempFile, tempPath } from "../support/cli.js";
import { readRows } from "../support/duckdb.js";
import { bodiesFor, dumpAt, FIRST, pathOf, stateOf, writeFeed } from "../support/feed.js";
import { fewer } from "../support/long.js";
import { serve } from "../support/server.js";
import { rowsAt, timeAt } from "../support/site.js";

const HISTORY = Array.from({ length: 20 }, (_, id) => ({
  id,
  created: timeAt(id * 4) + 1000,
  closed: timeAt(id * 4 + 2) + 1000,
}));
const BODIES = bodiesFor(HISTORY, 81);
const FINAL_ROWS = await rowsAt(HISTORY, 80);

/** The minutes `from` to `to`, with minute 0 as file `first`. The older script keeps no states, and writes a file's own number. */
function filesOf({ first = FIRST, from = 0, to = 80, isOlder = false, lateBy = 0 } = {}) {
  const state = (minute) =>
    `---\nlast_run: ${iso(timeAt(minute) + lateBy)}\nsequence: ${first + minute - (isOlder ? 0 : 1)}\n`;
  const files = { "state.yaml": state(to) };
  for (let minute = from; minute <= to; minute++) {
    files[pathOf(first + minute)] = gzipSync(osm(BODIES[minute]));
    if (!isOlder) files[pathOf(first + minute, "state.txt")] = state(minute);
  }
  return files;
}

const original = tempPath();
await convert(tempFile(dumpAt(HISTORY, timeAt(20))), original);
function fresh() {
  const out = tempPath();
  cpSync(original, out, { recursive: true });
  return out;
}

/** A dataset that has followed a feed up to minute 50. `replace` puts other files at the feed's place. */
async function following(shape) {
  const [out, feed] = [fresh(), writeFeed(filesOf({ ...shape, to: 50 }))];
  await update(out, { feed, threads: 1 });
  function replace(files) {
    rmSync(feed, { recursive: true });
    writeFeed(files, feed);
  }
  return { out, replace };
}

describe("another feed", () => {
  it("of another site is refused and changes nothing, and a true mirror passes", async () => {
    const { out, replace } = await following();
    const before = snapshot(out);
    await refuse(
      ["update", out, "--feed", writeFeed(filesOf({ first: FIRST + 7 }))],
      1,
      /is not the feed that the dataset follows.*\n.*unchanged/,
    );
    const others = [
      { first: FIRST - 7 },
      { first: 100 },
      { first: 100, to: 49 },
      { first: FIRST + 5e6 },
      { lateBy: 17_000 },
      { first: FIRST - 30 },
      { isOlder: true, first: FIRST + 900 },
      { isOlder: true, lateBy: 9e8 },
    ];
    for (const shape of others)
      await assert.rejects(
        update(out, { feed: writeFeed(filesOf(shape)) }),
        { code: "input", message: /is not the feed/ },
        JSON.stringify(shape),
      );
    replace(filesOf({ lateBy: 9e8 }));
    await assert.rejects(update(out, {}), { message: /is not the feed/ });
    assert.equal((await update(out, { feed: writeFeed(filesOf({ to: 30 })) })).applied, 0);
    assert.deepEqual(snapshot(out), before);
    await update(out, { feed: writeFeed(filesOf({ from: 51, to: 60 })) });
    await update(out, { feed: writeFeed(filesOf()) });
    assert.deepEqual(await readRows(out), FINAL_ROWS);
  });

  it("that was renumbered is found again by time, or is an error with a remedy", async () => {
    const { out, replace } = await following();
    replace(filesOf({ first: -59, from: 60 }));
    const before = snapshot(out);
    await assert.rejects(
      update(out, {}),
      ({ message, details }) => /does not reach back/.test(message) && /--from-sequence 1/.test(details.advice),
    );
    assert.deepEqual(snapshot(out), before);
    const forced = tempPath();
    cpSync(out, forced, { recursive: true });
    assert.match((await update(forced, { fromSequence: 1 })).warnings.join(), /renumbered.*until then is missing/);

    replace(filesOf({ first: -19, from: 20 }));
    const partly = await update(out, { maxFiles: 2 });
    assert.deepEqual([partly.timestamp, /has been renumbered/.test(partly.warnings[0])], [iso(timeAt(50)), true]);
    assert.deepEqual([(await update(out, {})).sequence, await readRows(out)], [61, FINAL_ROWS]);
  });

  it("from the older script works from the first run", async () => {
    for (const first of [0, 70_000]) {
      const { out, replace } = await following({ isOlder: true, first });
      assert.deepEqual(
        [manifestOf(out).replication.sequence, manifestOf(out).replication.timestamp],
        [first + 50, iso(timeAt(50))],
      );
      replace(filesOf({ isOlder: true, first }));
      assert.deepEqual([(await update(out, {})).applied, await readRows(out)], [30, FINAL_ROWS]);
    }
  });

  it("from the older script loses nothing when it restarts its numbering, over its old files or past the position", async () => {
    const { out, replace } = await following({ isOlder: true, first: 0 });
    const overtaken = tempPath();
    cpSync(out, overtaken, { recursive: true });
    for (const to of [60, 70, 80]) {
      replace({
        ...filesOf({ isOlder: true, first: 0, to: 50 }),
        ...filesOf({ isOlder: true, first: -35, from: 35, to }),
      });
      assert.equal((await update(out, {})).sequence, to - 35);
    }
    replace(filesOf({ isOlder: true, first: -25, from: 25 }));
    assert.match((await update(overtaken, {})).warnings[0], /renumbered/);
    assert.deepEqual([await readRows(out), await readRows(overtaken)], [FINAL_ROWS, FINAL_ROWS]);
  });

  it("of another site is detected from its rows on the first run", async () => {
    const out = tempPath();
    const earlier = HISTORY.map((each) => ({ ...each, created: each.created - 9e9, closed: each.closed - 9e9 }));
    await convert(tempFile(dumpAt(earlier, timeAt(20))), out);
    const before = snapshot(out);
    await assert.rejects(update(out, { feed: writeFeed(filesOf()) }), {
      code: "input",
      message: /not the feed of the dataset's site/,
    });
    assert.deepEqual(snapshot(out), before);
  });

  it("without states is never started late, however quiet it is [long]", () => {
    const shape = fc.record({
      files: fc.integer({ min: 50, max: 200_000 }),
      share: fc.integer({ min: 1, max: 99 }),
      every: fc.integer({ min: 1, max: 60 }),
      pace: fc.constantFrom(1, 1.05, 5),
    });
    const property = fc.asyncProperty(shape, async ({ files, share, every, pace }) => {
      const timeOf = (sequence) => timeAt(sequence * pace);
      let requests = 0;
      async function get(path) {
        requests++;
        const sequence = Number(path.replace(/\D/g, ""));
        return Buffer.from(
          osm(sequence % every === 0 ? changeset(sequence, "", "", iso(timeOf(sequence) - 1000)) : ""),
        );
      }
      const dump = Math.ceil((files * share) / 100);
      const start = await findStart(
        { location: "the feed", get },
        { sequence: files, time: timeOf(files), isStateless: true },
        timeOf(dump),
      );
      assert.ok(start <= dump && requests < 1200, `${start} for ${dump}, in ${requests} requests`);
      if (every <= 30) assert.ok(start >= dump - 15 - every - 1);
    });
    return fc.assert(property, { ...SEEDED, numRuns: fewer(200) });
  });

  it("is remembered when convert replaces the dataset", async () => {
    const { out, replace } = await following();
    for (const minute of [55, 60]) await convert(tempFile(dumpAt(HISTORY, timeAt(minute))), out);
    replace(filesOf());
    // Without the feed remembered, an update would go to the default one.
    assert.deepEqual(
      [manifestOf(out).formatVersion, manifestOf(out).replication, typeof manifestOf(out).feed],
      [1, undefined, "string"],
    );
    await update(out, {});
    assert.deepEqual(await readRows(out), FINAL_ROWS);
  });
});

describe("a wrong position", () => {
  it("is found again by time, and the earlier gaps remain", async () => {
    const gaps = [{ from: FIRST + 10, to: FIRST + 10 }];
    for (const [shift, minutes] of [
      [8, [80]],
      [8, [50, 53, 80]],
      [-8, [80]],
    ]) {
      const { out, replace } = await following();
      editManifest(out, ({ replication }) => Object.assign(replication, { sequence: FIRST + 50 + shift, gaps }));
      const warnings = [];
      for (const to of minutes) {
        replace(filesOf({ to }));
        warnings.push(...(await update(out, { threads: 1 })).warnings);
      }
      assert.match(warnings.at(-1), /^the dataset's time is not that of its position/);
      assert.deepEqual([await readRows(out), manifestOf(out).replication.gaps], [FINAL_ROWS, gaps]);
    }
  });

  it("is noticed in a feed without states too, from the times within the file", async () => {
    const { out, replace } = await following({ isOlder: true });
    editManifest(out, ({ replication }) => Object.assign(replication, { sequence: FIRST + 58 }));
    replace(filesOf({ isOlder: true }));
    assert.match((await update(out, { threads: 1 })).warnings[0], /^the dataset's time is not that of its position/);
    assert.deepEqual(await readRows(out), FINAL_ROWS);
  });
});

describe("a clock that steps back", () => {
  /** File 51 is dated `ahead` too late. */
  function feedTo(to, ahead) {
    const path = pathOf(FIRST + 51, "state.txt");
    const wrong = filesOf({ to: 51, lateBy: ahead })[path];
    return { ...filesOf({ to }), [path]: wrong, ...(to === 51 && { "state.yaml": wrong }) };
  }

  it("does not stop later runs, however far ahead it was", async () => {
    for (const ahead of [120_000, 3e11]) {
      const { out, replace } = await following();
      for (const to of [51, 52, 53, 80]) {
        replace(feedTo(to, ahead));
        const { timestamp, warnings } = await update(out, { threads: 1 });
        assert.deepEqual([timestamp, warnings], [iso(timeAt(to) + (to === 51 ? ahead : 0)), []]);
      }
      assert.deepEqual(await readRows(out), FINAL_ROWS);
    }
  });

  it("never takes the data's time back to before its dump", async () => {
    const { out, replace } = await following();
    replace(feedTo(51, -3e11));
    assert.equal((await update(out, { threads: 1 })).timestamp, iso(timeAt(50)));
    replace(feedTo(80, -3e11));
    await update(out, { threads: 1 });
    assert.deepEqual(await readRows(out), FINAL_ROWS);
  });

  it("does not stop a dataset in which an earlier release has kept the later time", async () => {
    const { out, replace } = await following();
    replace(feedTo(52, 150_000));
    await update(out, { threads: 1 });
    editManifest(out, ({ replication }) => Object.assign(replication, { timestamp: iso(timeAt(51) + 150_000) }));
    replace(feedTo(80, 150_000));
    assert.deepEqual([(await update(out, { threads: 1 })).applied, await readRows(out)], [28, FINAL_ROWS]);
  });
});

it("a dataset whose dump is dated in the future is not given a position", async () => {
  const out = tempPath();
  await convert(tempFile(osm(changeset(1), ` timestamp="${iso(Date.now() + 3e11)}"`)), out);
  await refuse(["update", out, "--feed", writeFeed(filesOf())], 1, /is in the future, so its position/);
});

describe("a server", () => {
  const [FILES, BAD] = [filesOf(), FIRST + 41];
  const serving = (context, statusOf) =>
    serve(context, (request, response) => {
      const path = request.url.slice(1);
      const [status, body = FILES[path]] = [statusOf(path)].flat();
      response.writeHead(status ?? (body ? 200 : 404)).end(body);
    });
  const skipping = (out, feed) => update(out, { feed, skipMissing: true, retries: 0, threads: 1 });

  it("that answers 403 is refusing, unless it shows that the file is missing", async (context) => {
    const isLost = (path) => path === pathOf(BAD) || !(path in FILES);
    let served = 0;
    const refusals = [
      (path) => (path === pathOf(BAD) ? 403 : undefined),
      (path) => (path.endsWith(".gz") || !(path in FILES) ? 403 : undefined),
      (path) => ((path.endsWith(".gz") ? ++served : served) > 9 ? 403 : undefined),
      () => 403,
    ];
    for (const statusOf of refusals) {
      const out = fresh();
      await assert.rejects(skipping(out, (await serving(context, statusOf)).url), {
        code: "input",
        message: /403 Forbidden/,
      });
      assert.deepEqual(manifestOf(out).replication?.gaps ?? [], []);
    }
    const absences = [
      (path) => (isLost(path) ? 403 : undefined),
      (path) => (path === pathOf(BAD) ? [403, "<Error><Code>NoSuchKey</Code></Error>"] : undefined),
    ];
    for (const statusOf of absences)
      assert.deepEqual((await skipping(fresh(), (await serving(context, statusOf)).url)).gaps, [
        { from: BAD, to: BAD },
      ]);
  });

  it("whose newest file has not arrived leaves no gap for it", async (context) => {
    const { url } = await serving(context, (path) =>
      [79, 80].some((minute) => path === pathOf(FIRST + minute)) ? 404 : undefined,
    );
    const out = fresh();
    await assert.rejects(
      skipping(out, url),
      ({ code, details }) => code === "unavailable" && /It is the newest/.test(details.advice),
    );
    const { sequence, gaps } = manifestOf(out).replication;
    assert.deepEqual([sequence, gaps], [FIRST + 79, [{ from: FIRST + 79, to: FIRST + 79 }]]);
  });

  it("whose head is far ahead of its files costs few requests, and leaves no gap", async (context) => {
    const head = `---\nlast_run: ${iso(timeAt(10_080))}\nsequence: ${FIRST + 10_079}\n`;
    let isAhead = true;
    const { url, requests } = await serving(context, (path) => (isAhead && path === "state.yaml" ? [200, head] : []));
    const out = fresh();
    await assert.rejects(skipping(out, url), { code: "unavailable", message: /lacks its newest file/ });
    assert.ok(requests.length < 20);
    isAhead = false;
    await skipping(out, url);
    [isAhead, requests.length] = [true, 0];
    await assert.rejects(skipping(out, url), { code: "unavailable", message: new RegExp(`^file ${FIRST + 81} `) });
    const { sequence, gaps } = manifestOf(out).replication;
    assert.deepEqual([sequence, gaps, requests.length < 100], [FIRST + 80, [], true]);
  });

  it("that has lost 2,000 files in a row stops the run before them, and leaves no gap", async () => {
    const { out, replace } = await following();
    const last = FIRST + 50 + 2200;
    replace({
      ...filesOf({ to: 55 }),
      "state.yaml": stateOf(last),
      [pathOf(last, "state.txt")]: stateOf(last),
      [pathOf(last)]: gzipSync(osm("")),
    });
    const message = new RegExp(`^file ${FIRST + 56} .* is missing, as are 1,999 more`);
    await assert.rejects(update(out, { skipMissing: true, retries: 0, threads: 1 }), { code: "unavailable", message });
    const { sequence, gaps } = manifestOf(out).replication;
    assert.deepEqual([sequence, gaps, await readRows(out)], [FIRST + 55, [], rowsAt(HISTORY, 55)]);
  });

  it("that has lost many files in a row gets one gap for them", async (context) => {
    const lost = Array.from({ length: 40 }, (_, index) => pathOf(FIRST + 30 + index));
    const { url } = await serving(context, (path) => (lost.includes(path) ? 404 : undefined));
    assert.deepEqual((await skipping(fresh(), url)).gaps, [{ from: FIRST + 30, to: FIRST + 69 }]);
  });

  it("that redirects costs one request a file, unless each redirect is its own", async (context) => {
    for (const [signature, most] of [
      ["", 5],
      ["?signed=", 200],
    ]) {
      const { url, requests } = await serve(context, (request, response) => {
        const [, place, path, query] = /^\/(\w+)\/([^?]*)(.*)/.exec(request.url);
        // One file has been put back by hand, and only at the feed's own address.
        if (place === "feed" && path === pathOf(BAD)) return response.end(FILES[path]);
        if (place === "feed")
          return response.writeHead(302, { location: `/bucket/${path}${signature && signature + path}` }).end();
        const isAllowed = query === (signature && signature + path) && path in FILES && path !== pathOf(BAD);
        response.writeHead(isAllowed ? 200 : 404).end(isAllowed ? FILES[path] : undefined);
      });
      const out = fresh();
      await update(out, { feed: `${url}/feed`, threads: 1 });
      assert.deepEqual(await readRows(out), FINAL_ROWS);
      const count = (pattern) => requests.filter((request) => pattern.test(request.url)).length;
      assert.ok(
        count(/^\/feed\/.*gz$/) <= most && count(/^\/bucket\/.*\.gz/) <= 77,
        `${count(/^\/feed\/.*gz$/)} requests`,
      );
    }
  });
});
