import assert from "node:assert/strict";
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import fc from "fast-check";
import { convert, sync } from "osm-changesets";
import { inspect } from "../../dist/commands/inspect.js";
import { FolderStore } from "../../dist/storage/folder/store.js";
import { iso, osm, SEEDED } from "../support/changesets.js";
import {
  editManifest,
  manifestOf,
  parquetSnapshot,
  projectPath,
  refuse,
  run,
  runJson,
  snapshot,
  start,
  succeed,
  tempFile,
  tempPath,
  waitUntil,
} from "../support/cli.js";
import { expectSortedAndUnique, parquetFiles, readIds, readRows } from "../support/duckdb.js";
import { dumpAt, FIRST, MINUTE, pathOf } from "../support/feed.js";
import { LONG_ONLY } from "../support/long.js";
import { rowsAt, serveSite, timeAt } from "../support/site.js";
import { wasKilled } from "../support/system.js";

const opened = (id, minute, comments = []) => ({
  id,
  created: timeAt(minute) + 1000,
  closed: timeAt(minute + 3) + 1000,
  comments: comments.map((each) => ({ date: timeAt(each) + 2000 })),
});
const HISTORY = [
  ...Array.from({ length: 30 }, (_, id) => opened(id, (id - 31) * 100_000, id === 3 ? [44, 130] : [])),
  ...Array.from({ length: 20 }, (_, index) => opened(30 + index, index * 10 + 2)),
];
/** The simulated feed is old by the machine's clock. */
const PATIENT = { maxAge: "9999w", retries: 0, threads: 1 };
const PATIENTLY = ["--max-age", "9999w", "--retries", "0"];

/** A site at minute 40 with a dump of minute 20, and a dataset of it. */
async function synced(context, options) {
  const site = await serveSite(context, HISTORY, 200);
  const out = tempPath();
  site.now = 40;
  site.publish(20);
  await sync(out, { ...site.options, ...PATIENT, idsPerFile: 10, ...options });
  return { site, out, again: (more) => sync(out, { ...PATIENT, ...more }) };
}

const expectRowsAt = async (out, minute, options) =>
  assert.deepEqual(await readRows(out), await rowsAt(HISTORY, minute, options));

describe("sync", () => {
  it("gives an empty folder the dump and then the feed, remembers both, and rewrites only what changes", async (context) => {
    const [site, out] = [await serveSite(context, HISTORY, 200), tempPath()];
    site.now = 40;
    site.publish(20);
    const first = await runJson(["sync", out, ...site.flags, ...PATIENTLY, "--ids-per-file", "10", "--keep-user"]);
    assert.deepEqual(
      [first.rebuilt, first.rows, first.sequence, first.timestamp],
      [true, 34, FIRST + 40, iso(timeAt(40))],
    );
    await expectRowsAt(out, 40, { keepUser: true });
    assert.deepEqual([manifestOf(out).formatVersion, manifestOf(out).source.md5], [2, site.md5]);

    const before = parquetSnapshot(out);
    site.now = 50;
    site.requests.length = 0;
    assert.deepEqual(await succeed(["sync", out, "--quiet", ...PATIENTLY]), {
      code: 0,
      signal: null,
      stdout: "",
      stderr: "",
    });
    await expectRowsAt(out, 50, { keepUser: true });
    const changed = Object.entries(parquetSnapshot(out)).filter(([path, sum]) => before[path] !== sum);
    assert.deepEqual(
      changed.map(([path]) => path),
      ["opened_year=2020/part-0.parquet", "opened_year=2025/part-3.parquet"],
    );
    assert.deepEqual(
      site.requests.filter(({ url }) => !url.startsWith("/feed/")),
      [],
    );

    const settled = snapshot(out);
    assert.deepEqual([(await sync(out, PATIENT)).unchanged, snapshot(out)], [true, settled]);
    await succeed(["verify", out]);
  });

  it("rebuilds for an option that differs, says why, and keeps the others", async (context) => {
    const { site, out, again } = await synced(context, { keepUser: true, partitionBy: "none" });
    assert.equal((await again({ keepUser: true, idsPerFile: 10 })).rebuilt, false);
    const { stderr } = await succeed(["sync", out, "--discussions", ...PATIENTLY]);
    assert.match(stderr, /^Rebuilding from .*latest\.osm.*: --discussions was off and is now on\.$/m);
    await expectRowsAt(out, 40, { keepUser: true, discussions: true });
    assert.deepEqual(
      [site.downloads, parquetFiles(out)[0], manifestOf(out).options.idsPerFile],
      [2, "part-0.parquet", 10],
    );
    await refuse(["sync", out, "--refresh", "soon"], 2, /--refresh: expected never, or/);
    await assert.rejects(again({ md5: "x" }), { code: "usage" });
  });

  it("meets other options from its stored rows if it can, with no request for the dump", async (context) => {
    const { site, out, again } = await synced(context, { keepUser: true, discussions: true });
    const since = iso(timeAt(5));
    [site.now, site.requests.length] = [50, 0];
    const { stderr } = await succeed(["sync", out, "--since", since, "--partition-by", "none", ...PATIENTLY]);
    assert.match(stderr, /^Rebuilding from the stored rows: .*--since was off/);
    await expectRowsAt(out, 50, { keepUser: true, discussions: true, since });
    assert.equal((await again({ keepUser: false })).rebuilt, true);
    await expectRowsAt(out, 50, { discussions: true, since });
    assert.deepEqual(
      site.requests.filter(({ url }) => !url.startsWith("/feed/")),
      [],
    );
    await succeed(["verify", out]);

    await again({ since: "2025" });
    await expectRowsAt(out, 50, { discussions: true, since: "2025" });
    assert.equal(site.downloads, 2);
  });

  it("takes the dump for other options if its stored rows turn out to be damaged", async (context) => {
    const { site, out, again } = await synced(context);
    const path = join(out, parquetFiles(out)[0]);
    writeFileSync(path, readFileSync(path).fill(7, 10, 20));
    assert.match((await again({ partitionBy: "none" })).warnings[0], /rebuilt the dataset, because .* is damaged/);
    await expectRowsAt(out, 40);
    assert.equal(site.downloads, 2);
  });

  it("skips the feed up to a --since that has been moved far ahead [long]", LONG_ONLY, async (context) => {
    const [site, out] = [await serveSite(context, HISTORY, 1505), tempPath()];
    site.now = 25;
    site.publish(20);
    await sync(out, { ...site.options, ...PATIENT, idsPerFile: 100, partitionBy: "none" });
    site.now = 1505;
    const { applied, gaps, rows } = await sync(out, { ...PATIENT, since: iso(timeAt(1500)) });
    assert.deepEqual([applied, gaps, rows], [21, [], 0]);
  });

  it("remembers a compression level, and forgets it when the default is named", async (context) => {
    const { out, again } = await synced(context, { compressionLevel: 3 });
    assert.equal((await again()).rebuilt, false);
    assert.deepEqual(
      [(await again({ compressionLevel: 1 })).rebuilt, manifestOf(out).options.compressionLevel],
      [true, undefined],
    );
    assert.equal((await again({ compressionLevel: 1 })).rebuilt, false);
  });

  it("drops the derived columns when it is given none", async (context) => {
    const { out, again } = await synced(context, { derive: ["editor"] });
    assert.deepEqual([(await again({ derive: [] })).rebuilt, (await again({ derive: [] })).rebuilt], [true, false]);
    await expectRowsAt(out, 40);
  });

  it("takes a newer dump when its own is older than --refresh, by the feed's clock", async (context) => {
    const { site, out, again } = await synced(context);
    site.now = 79;
    site.publish(60);
    for (const refresh of ["never", "1h", undefined]) assert.equal((await again({ refresh })).rebuilt, false);
    site.now = 80;
    assert.deepEqual(
      [(await again({ refresh: "1h" })).rebuilt, manifestOf(out).source.timestamp],
      [true, iso(timeAt(60))],
    );
    assert.deepEqual([(await again({ refresh: "0s" })).rebuilt, site.downloads], [false, 2]);
    await expectRowsAt(out, 80);
  });

  const FUTURE = Date.now() + 3650 * 24 * 60 * MINUTE;
  /** The dump of that minute, with a false timestamp. */
  const dated = (minute, time) =>
    dumpAt(HISTORY, timeAt(minute)).replace(/ timestamp="[^"]*"/, ` timestamp="${iso(time)}"`);

  it("recovers from a dump of the future that an earlier release has taken", async (context) => {
    const { site, out, again } = await synced(context);
    site.publish(dated(10, FUTURE));
    const { replication, sync } = manifestOf(out);
    await convert(site.options.dump, out, { overwrite: true, idsPerFile: 10 });
    editManifest(out, (manifest) =>
      Object.assign(manifest, { sync, replication: { ...replication, timestamp: iso(FUTURE) } }),
    );
    site.now = 50;
    assert.match((await again()).warnings[0], /which is in the future/);
    site.publish(20);
    const { rebuilt, timestamp } = await again();
    assert.deepEqual([rebuilt, timestamp], [true, iso(timeAt(50))]);
    await expectRowsAt(out, 50);
  });

  it("warns if its dump has no discussions to keep", async (context) => {
    const { site, again } = await synced(context);
    site.now = 50;
    site.publish(dumpAt(HISTORY, timeAt(50)).replace(/<discussion>.*<\/discussion>/, ""));
    assert.match((await again({ discussions: true })).warnings[0], /no discussions.*discussions-latest/);
  });

  const BAD_DUMPS = {
    "older than the dataset's own": (site) => site.publish(10),
    "it is empty": (site) => site.publish(osm("", ` timestamp="${iso(timeAt(45))}"`)),
    "much smaller": (site) => site.publish(dumpAt(HISTORY.slice(20), timeAt(45))),
    "which is in the future": (site) => site.publish(dated(10, FUTURE)),
    "it lacks changeset 31": (site) => site.publish(dated(10, timeAt(45))),
    "the MD5 checksum is": (site) => site.publish(45, "0".repeat(32)),
    "before </osm>": (site) => site.publish(dumpAt(HISTORY, timeAt(45)).replace("</osm>", "")),
  };
  for (const [fault, publish] of Object.entries(BAD_DUMPS)) {
    it(`follows the feed past a bad dump, and does not fetch it again: ${fault}`, async (context) => {
      const { site, out, again } = await synced(context);
      publish(site);
      site.now = 50;
      const { rebuilt, warnings } = await again({ refresh: "0s" });
      assert.deepEqual([rebuilt, warnings.length, warnings[0].includes(fault)], [false, 1, true], warnings[0]);
      await expectRowsAt(out, 50);
      const { downloads } = site;
      assert.deepEqual(
        [(await again({ refresh: "0s" })).warnings[0].includes(fault), site.downloads],
        [true, downloads],
      );
      site.publish(45);
      assert.equal((await again({ refresh: "0s" })).rebuilt, true);
    });
  }

  it("does not take minus zero for a change, or remember a dump that is not there", async (context) => {
    const { site, out, again } = await synced(context, { bbox: [-0, 0, 90, 9] });
    assert.equal((await again({ bbox: [-0, 0, 90, 9] })).rebuilt, false);
    assert.match((await again({ dump: `${site.options.dump}.typo` })).warnings[0], /typo: the server answered 404/);
    assert.equal(manifestOf(out).sync.dump, site.options.dump);
  });

  it("warns of a checksum that it cannot use", async (context) => {
    const { site, again } = await synced(context);
    site.publish(30, "none");
    assert.match(
      (await again({ refresh: "0s" })).warnings[0],
      /MD5 checksum was not verified: .* contains no MD5 checksum/,
    );
  });

  it("does not warn if the dump has no .md5 file, but does if the server refuses that file", async (context) => {
    const { site, again } = await synced(context);
    async function warningsAfter(minute, status) {
      site.publish(minute);
      site.failure = ({ url }) => url.endsWith(".md5") && status;
      return (await again({ refresh: "0s" })).warnings;
    }
    assert.deepEqual(await warningsAfter(25, 404), []);
    assert.match((await warningsAfter(30, 403))[0], /was not verified: .* 403/);
    const local = await again({ refresh: "0s", dump: tempFile(dumpAt(HISTORY, timeAt(35))) });
    assert.deepEqual([local.rebuilt, local.warnings], [true, []]);
  });

  it("rebuilds when a file that it must change is damaged or gone", async (context) => {
    const { site, out, again } = await synced(context);
    for (const [minute, harm] of [
      [50, (path) => writeFileSync(path, "damaged")],
      [140, rmSync],
    ]) {
      harm(join(out, "opened_year=2020/part-0.parquet"));
      site.now = minute;
      assert.equal((await again()).rebuilt, true);
      await expectRowsAt(out, minute);
    }
  });

  it("gives up waiting for the dump that a new option needs, though the data is current", async (context) => {
    const { site, out } = await synced(context);
    site.failure = ({ url }) => url.startsWith("/latest") && 503;
    const wish = () => sync(out, { ...PATIENT, keepUser: true });
    await assert.rejects(wish(), { code: "unavailable" });
    const note = join(out, ".osm-changesets-sync/troubles.json");
    writeFileSync(note, readFileSync(note, "utf8").replace(/"since":\d+/, '"since":-9e12'));
    await assert.rejects(
      wish(),
      ({ code, details }) => code === "failed" && /This problem has lasted for/.test(details.advice),
    );
  });

  it("does not download a failing first dump at every run", async (context) => {
    const [site, out] = [await serveSite(context, HISTORY, 50), tempPath()];
    site.now = 40;
    site.publish(20, "0".repeat(32));
    for (const _ of [1, 2, 3])
      await assert.rejects(sync(out, { ...site.options, ...PATIENT }), { code: "input", message: /MD5/ });
    assert.deepEqual([site.downloads, existsSync(join(out, "_manifest.json"))], [1, false]);
  });

  it("replaces nothing until the rebuild has caught up, and never with less than it has", async (context) => {
    const { site, out, again } = await synced(context);
    site.now = 150;
    await again();
    const before = parquetSnapshot(out);
    site.publish(30);
    site.failure = ({ url }) => url.endsWith(pathOf(FIRST + 100)) && 503;
    assert.match((await again({ refresh: "0s" })).warnings[0], /without a new dump.*503/);
    site.failure = undefined;
    site.lost.add(pathOf(FIRST + 45));
    assert.match((await again({ refresh: "0s" })).warnings[0], new RegExp(`no longer has file ${FIRST + 45}`));
    assert.deepEqual([parquetSnapshot(out), manifestOf(out).replication.gaps], [before, []]);
    await assert.rejects(again({ keepUser: true }), { message: /no longer has file/ });
  });
});

it("with --bbox, adds an open changeset that the dump missed", async (context) => {
  const site = await serveSite(context, [opened(1, 2), { ...opened(2, 18), closed: Infinity }], 40);
  const out = tempPath();
  site.now = 40;
  site.publish(dumpAt([opened(1, 2)], timeAt(20)));
  await sync(out, { ...site.options, ...PATIENT, bbox: [-1, 0, 9, 3] });
  assert.deepEqual(await readIds(out), [1, 2]);
});

describe("a lost file of the feed", () => {
  const LOST = FIRST + 45;
  async function withGap(context) {
    const { site, out, again } = await synced(context);
    site.lost.add(pathOf(LOST)).add(pathOf(LOST, "state.txt"));
    site.now = 100;
    await assert.rejects(again(), { code: "unavailable", message: new RegExp(`file ${LOST} .* is missing`) });
    assert.equal(manifestOf(out).replication.sequence, LOST - 1);
    site.now = 106;
    const { gaps, sequence } = await again();
    assert.deepEqual([gaps, sequence], [[{ from: LOST, to: LOST }], FIRST + 106]);
    return { site, out, again };
  }

  it("from before the dump does not bring back an open row that has grown out of the filter", async (context) => {
    // The first is a point while it is open, and too large for --country when it is closed.
    const history = [{ ...opened(1, 8), closed: timeAt(17) + 1000 }, opened(2, 18), opened(3, 38)];
    for (const changeset of history) changeset.lon = 37;
    const site = await serveSite(context, history, 40);
    site.now = 40;
    site.publish(20);
    site.lost.add(pathOf(FIRST + 18));
    const [atOnce, afterUpdate] = [tempPath(), tempPath()];
    await convert(site.options.dump, afterUpdate, { country: ["KE"] });
    await refuse(["update", afterUpdate, "--feed", site.options.feed, "--retries", "0"], 75, /is missing/);
    for (const out of [atOnce, afterUpdate]) {
      const { gaps } = await sync(out, { ...site.options, ...PATIENT, country: ["KE"] });
      const rows = (await readRows(out)).map(({ id, open }) => `${id} ${open}`);
      assert.deepEqual([gaps, rows], [[], ["2 false", "3 true"]]);
    }
  });

  it("does not cost a first run its dump, if the server then fails for the file's state", async (context) => {
    const [site, out] = [await serveSite(context, HISTORY, 40), tempPath()];
    site.now = 40;
    site.publish(20);
    site.lost.add(pathOf(FIRST + 29));
    const hasAsked = () => site.requests.some(({ url }) => url.endsWith(pathOf(FIRST + 29)));
    site.failure = ({ url }) => hasAsked() && url.endsWith(pathOf(FIRST + 29, "state.txt")) && 503;
    await assert.rejects(sync(out, { ...site.options, ...PATIENT }), { code: "unavailable", message: /503/ });
    await expectRowsAt(out, 28);
  });

  it("does not matter if it is a state file, once the dataset is well past its dump", async (context) => {
    const { site, again } = await synced(context, { country: ["KE"] });
    site.now = 50;
    site.failure = ({ url }) => url.endsWith(pathOf(FIRST + 41, "state.txt")) && 500;
    assert.equal((await again()).sequence, FIRST + 50);
  });

  it("is waited for an hour, becomes a gap, and is requested again from time to time", async (context) => {
    const { site, out, again } = await withGap(context);
    site.lost.clear();
    site.now = 116;
    assert.equal((await again()).gaps.length, 1);
    site.now = 140;
    assert.deepEqual((await again()).gaps, []);
    await expectRowsAt(out, 140);
  });

  it("is repaired by the first dump that comes after it, whatever --refresh says", async (context) => {
    const { site, out, again } = await withGap(context);
    site.publish(43);
    assert.equal((await again({ refresh: "never" })).rebuilt, false);
    // The start of the catch-up lies before the dump, and so before the lost file.
    site.publish(50);
    const { rebuilt, gaps } = await again({ refresh: "never" });
    assert.deepEqual([rebuilt, gaps, site.downloads], [true, [], 2]);
    await expectRowsAt(out, 106);
  });
});

describe("sync --quiet warns only when the user must act", () => {
  const quietly = async (out, ...flags) => {
    const { code, stdout, stderr } = await run(["sync", out, "--quiet", "--retries", "0", ...flags]);
    return [code, stdout + stderr];
  };

  it("of a network error, when the data has grown old, and then once a day", async (context) => {
    const { site, out } = await synced(context);
    site.failure = 503;
    assert.deepEqual(await quietly(out, "--max-age", "9999w"), [75, ""]);
    const [code, text] = await quietly(out);
    assert.equal(code, 1);
    assert.match(text, /503 Service Unavailable.*\nThe data is from 2025-12-31T23:40:00Z, .* more than --max-age/);
    assert.deepEqual(await quietly(out), [1, ""]);
    const note = join(out, ".osm-changesets-sync/troubles.json");
    writeFileSync(note, readFileSync(note, "utf8").replace(/"toldAt":\d+/, `"toldAt":${Date.now() - 1441 * MINUTE}`));
    assert.match((await quietly(out))[1], /503/);
  });

  it("of a held lock likewise, and of a feed that has stopped", async (context) => {
    const { out } = await synced(context);
    const holder = start(["convert", "-", out, "--overwrite"]);
    await waitUntil(() => existsSync(join(out, ".osm-changesets/stage")));
    assert.deepEqual(await quietly(out, "--max-age", "9999w"), [75, ""]);
    assert.match((await quietly(out)).join(" "), /^1 error: .* is locked by `convert`/);
    holder.child.kill();
    await holder.done;
    assert.match(
      (await quietly(out)).join(" "),
      /^0 warning: the feed .* has had no new file since 2025-12-31T23:40:00Z/,
    );
    assert.deepEqual(await quietly(out), [0, ""]);
  });

  it("of an intermittent error, once", async (context) => {
    const { site, out } = await synced(context);
    const outcomes = [];
    for (const status of [401, undefined, 401]) {
      site.failure = status;
      const [code, text] = await quietly(out, "--max-age", "9999w");
      outcomes.push([code, text !== ""]);
    }
    assert.deepEqual(outcomes, [
      [1, true],
      [0, false],
      [1, false],
    ]);
  });

  it("of a first run that cannot reach the server, when that has lasted", async (context) => {
    const [site, out] = [await serveSite(context, HISTORY, 1), tempPath()];
    site.failure = 503;
    assert.deepEqual(await quietly(out, ...site.flags), [75, ""]);
    assert.match(
      (await quietly(out, ...site.flags, "--max-age", "0s")).join(" "),
      /^1 error: .*503.*\nThis problem has lasted for/,
    );
    assert.equal(existsSync(out), false);
  });
});

describe("sync and the other commands", () => {
  it("takes over a dataset that convert wrote without a download, and splits it by id", async (context) => {
    const [site, out] = [await serveSite(context, HISTORY, 200), tempPath()];
    site.now = 50;
    await convert(tempFile(dumpAt(HISTORY, timeAt(20))), out, { sliceBytes: 1500, geometry: true });
    assert.equal((await sync(out, { ...site.options, ...PATIENT, idsPerFile: 8 })).rebuilt, false);
    const later = tempPath();
    await convert(tempFile(dumpAt(HISTORY, timeAt(50))), later, { idsPerFile: 8, geometry: true });
    assert.deepEqual([await readRows(out), parquetFiles(out)], [await readRows(later), parquetFiles(later)]);
    assert.deepEqual(
      site.requests.filter(({ url }) => !url.startsWith("/feed/")),
      [],
    );
    await succeed(["verify", out]);
  });

  it("never takes the planet's dump for a dataset that follows another feed", async (context) => {
    const [site, out] = [await serveSite(context, HISTORY, 50), tempPath()];
    site.now = 50;
    await convert(tempFile(dumpAt(HISTORY, timeAt(20))), out);
    const { warnings } = await sync(out, { feed: site.options.feed, ...PATIENT, refresh: "0s" });
    assert.match(warnings[0], /the location of this feed's dumps is not known. Pass --dump/);
  });

  it("its dataset is replaced only with --overwrite, and it refuses a dataset of another table", async (context) => {
    const { site, out } = await synced(context);
    const [before, map] = [snapshot(out), projectPath("fixtures/map.osm.pbf")];
    await refuse(["convert", tempFile(osm("")), out], 1, /`sync` keeps current\n.*--overwrite/);
    await refuse(["records", projectPath("fixtures/books.xml"), out, "--row-tag", "book"], 1, /`sync` keeps current/);
    await refuse(["elements", map, out], 1, /`sync` keeps current/);
    assert.deepEqual(snapshot(out), before);
    await succeed(["elements", map, out, "--overwrite"]);
    const elements = snapshot(out);
    await refuse(["sync", out, ...site.flags, "--quiet"], 1, /contains elements, and only changesets/);
    assert.deepEqual(snapshot(out), elements);
  });
});

describe("whatever happens", () => {
  it("an I/O error in the commit of a rebuild does not bring the old manifest back", async (context) => {
    const { out, again } = await synced(context);
    const { move } = FolderStore.prototype;
    const failing = context.mock.method(FolderStore.prototype, "move", function (from, to) {
      if (to !== "_manifest.json") return move.call(this, from, to);
      failing.mock.restore();
      throw Object.assign(new Error("EIO: i/o error, rename"), { code: "EIO" });
    });
    await assert.rejects(again({ partitionBy: "none" }), { code: "dataset" });
    await succeed(["verify", out]);
    assert.equal(parquetFiles(out)[0], "part-0.parquet");
    await expectRowsAt(out, 40);
  });

  it("killed at any point of a rebuild and run again, it reaches the same rows [long]", LONG_ONLY, async (context) => {
    const { site, out: original } = await synced(context, { idsPerFile: 100, partitionBy: "none" });
    site.now = 60;
    site.publish(50);
    const [before, after] = [await readRows(original), await rowsAt(HISTORY, 60)];
    let steps = 0;
    for (let step = 2; ; step += 9, steps++) {
      const out = tempPath();
      cpSync(original, out, { recursive: true });
      const faults = { preload: "faults.js", env: { FAULT: "kill", FAULT_AT: String(step) } };
      const { signal } = await run(["sync", out, "--refresh", "0s", "--threads", "1", ...PATIENTLY], faults);
      const rows = await readRows(out);
      assert.deepEqual(rows, rows.length === before.length ? before : after, `step ${step}`);
      await sync(out, { ...PATIENT, refresh: "0s" });
      assert.deepEqual(
        [await readRows(out), manifestOf(out).source.timestamp],
        [after, iso(timeAt(50))],
        `step ${step}`,
      );
      rmSync(out, { recursive: true });
      if (!signal) break;
    }
    assert.ok(steps > 5);
  });

  it("the rows are those of some moment, no earlier than before [long]", LONG_ONLY, async (context) => {
    const event = fc.record({
      minute: fc.integer({ min: -20, max: 280 }),
      comments: fc.uniqueArray(fc.integer({ min: 4, max: 150 }), { maxLength: 2 }),
    });
    const step = fc.record({
      minutes: fc.integer({ min: 0, max: 70 }),
      loses: fc.option(fc.nat(69), { freq: 2 }),
      restores: fc.constantFrom(false, false, false, true),
      dumpAge: fc.option(fc.nat(40), { freq: 2 }),
      killAt: fc.option(fc.integer({ min: 1, max: 90 }), { freq: 2 }),
      refresh: fc.constantFrom("never", "1h", "0s"),
    });
    const seen = new Set();
    const property = fc.asyncProperty(
      fc.array(event, { minLength: 25, maxLength: 40 }),
      fc.array(step, { minLength: 5, maxLength: 5 }),
      async (events, steps) => {
        const sorted = events.toSorted((a, b) => a.minute - b.minute);
        const history = [
          ...HISTORY.slice(20, 30),
          ...sorted.map(({ minute, comments }, index) =>
            opened(
              30 + index,
              minute,
              comments.toSorted((a, b) => a - b).map((after) => minute + after),
            ),
          ),
        ];
        const [site, out] = [await serveSite(context, history, 450), tempPath()];
        site.now = 20;
        site.publish(20);
        await sync(out, { ...site.options, ...PATIENT, idsPerFile: 16, discussions: true });
        let reached = 20;
        async function expectSomeMoment() {
          // Finishes the commit of a run that was killed.
          const { timestamp, replication, source } = await inspect(out);
          const minute = (Date.parse(timestamp) - timeAt(0)) / MINUTE;
          assert.ok(minute >= reached, `minute ${minute} after ${reached}`);
          reached = minute;
          // Only a changeset that a recorded gap lists may lag.
          const isInGap = (time) =>
            replication.gaps.some(({ from, to }) => time >= timeAt(from - FIRST - 1) && time < timeAt(to - FIRST));
          const mayLag = history.filter(({ created, closed, comments }) =>
            [created, closed, ...comments.map(({ date }) => date)].some(isInGap),
          );
          // The feed says nothing of an open changeset until it closes.
          const known = (rows) =>
            rows.filter(({ id }) => !mayLag.some((each) => each.id === id)).map((row) => (row.open ? row.id : row));
          assert.deepEqual(known(await readRows(out)), known(await rowsAt(history, minute, { discussions: true })));
          await expectSortedAndUnique(out);
          if (replication.gaps.length > 0) seen.add("gap");
          if (source.timestamp !== iso(timeAt(20))) seen.add("rebuilt");
        }
        for (const { minutes, loses, restores, dumpAge, killAt, refresh } of steps) {
          if (restores) site.lost.clear();
          if (loses !== null) site.lost.add(pathOf(FIRST + site.now + 1 + (loses % (minutes + 1))));
          site.now += minutes;
          if (dumpAge !== null) site.publish(Math.max(16, site.now - dumpAge));
          if (killAt === null) {
            const summary = await sync(out, { ...PATIENT, refresh }).catch((error) =>
              assert.equal(error.code, "unavailable"),
            );
            seen.add(summary ? "followed" : "waited");
          } else {
            const faults = { preload: "faults.js", env: { FAULT: "kill", FAULT_AT: String(killAt) } };
            if (wasKilled(await run(["sync", out, "--refresh", refresh, "--threads", "1", ...PATIENTLY], faults)))
              seen.add("killed");
          }
          await expectSomeMoment();
        }
        site.now += 70;
        site.lost.delete(pathOf(FIRST + site.now));
        site.publish(site.now);
        assert.deepEqual((await sync(out, { ...PATIENT, refresh: "0s" })).gaps, []);
        await expectSomeMoment();
        assert.equal(reached, site.now);
      },
    );
    await fc.assert(property, { ...SEEDED, numRuns: Number(process.env.SYNC_RUNS ?? 3), endOnFailure: true });
    assert.deepEqual([...seen].sort(), ["followed", "gap", "killed", "rebuilt", "waited"]);
  });
});
