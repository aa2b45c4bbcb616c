import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { sync } from "osm-changesets";
import { iso } from "../support/changesets.js";
import { manifestOf, succeed, tempPath } from "../support/cli.js";
import { readRows } from "../support/duckdb.js";
import { dumpAt, FIRST, pathOf } from "../support/feed.js";
import { serve } from "../support/server.js";
import { rowsAt, serveSite, timeAt } from "../support/site.js";

const opened = (id, minute) => ({ id, created: timeAt(minute) + 1000, closed: timeAt(minute + 3) + 1000 });
/** One changeset a day for 600 days, and then one in every ten minutes of the feed. */
const HISTORY = [
  ...Array.from({ length: 600 }, (_, id) => opened(id, (id - 600) * 1440)),
  ...Array.from({ length: 9 }, (_, index) => opened(600 + index, index * 10 + 2)),
];
/** The simulated feed is old by the machine's clock. */
const PATIENT = { maxAge: "9999w", retries: 0, threads: 1, sliceBytes: 20_000 };
const SEEKING = { ...PATIENT, assumeSorted: true };
const RECENT = { since: "2025-12" };
const WRONG_MD5 = "0".repeat(32);

/** A site at minute 40, with a dump of minute 20. */
async function siteAndFolder(context, md5) {
  const site = await serveSite(context, HISTORY, 90);
  site.now = 40;
  site.publish(20, md5);
  return [site, tempPath()];
}

const wasAskedFor = (site, ending) => site.requests.some(({ url }) => url.endsWith(ending));

describe("sync with a period", () => {
  it("reads a part of a sorted dump without its .md5, and all of it once that is asked for", async (context) => {
    const [site, out] = await siteAndFolder(context);
    const flags = ["--since", "2025-12", "--assume-sorted", "--max-age", "9999w", "--slice-bytes", "2000"];
    const { stderr } = await succeed(["sync", out, ...site.flags, ...flags]);
    assert.match(stderr, /Read \d\d\.\d kB of the input's 1\d\d\.\d kB\.\n$/);
    const expected = await rowsAt(HISTORY, 40, RECENT);
    assert.deepEqual([await readRows(out), site.downloads, wasAskedFor(site, ".md5")], [expected, 0, false]);

    const { rebuilt } = await sync(out, { ...PATIENT, assumeSorted: false });
    const { partial, md5 } = manifestOf(out).source;
    assert.deepEqual([rebuilt, await readRows(out), partial, md5], [true, expected, undefined, site.md5]);
  });

  it("verifies the MD5 checksum if it has to read the whole dump after all", async (context) => {
    const [site, out] = await siteAndFolder(context);
    site.publish(dumpAt(HISTORY.toReversed(), timeAt(20)), WRONG_MD5);
    await assert.rejects(sync(out, { ...site.options, ...SEEKING, ...RECENT }), /the MD5 checksum is .*, not 0{32}/);
  });

  it("refuses a much smaller dump by its size, and takes one that has grown", async (context) => {
    const [site, out] = await siteAndFolder(context);
    await sync(out, { ...site.options, ...SEEKING, ...RECENT });
    site.publish(dumpAt(HISTORY.slice(300), timeAt(25)));
    const refused = await sync(out, { ...SEEKING, refresh: "0s" });
    assert.match(refused.warnings.join(), /much smaller than the last dump, with \d\d\.\d kB against 1\d\d\.\d kB/);
    site.publish(30);
    assert.deepEqual([refused.rebuilt, (await sync(out, { ...SEEKING, refresh: "0s" })).rebuilt], [false, true]);
  });

  it("reads only the header of a dump from before --since, and skips the feed until shortly before it", async (context) => {
    const [site, out] = await siteAndFolder(context, WRONG_MD5);
    const period = { since: iso(HISTORY.at(-3).created) };
    site.now = 80;
    site.lost.add(pathOf(FIRST + 55));
    site.lost.add(pathOf(FIRST + 30));
    const { bytesRead, inputBytes, rows, gaps } = await sync(out, { ...site.options, ...PATIENT, ...period });
    assert.deepEqual([rows, await readRows(out), gaps], [2, await rowsAt(HISTORY, 80, period), []]);
    assert.ok(bytesRead < inputBytes / 2, `read ${bytesRead} of ${inputBytes} bytes`);
    const { source, replication } = manifestOf(out);
    // --since is in minute 62, and the margin is 15 minutes.
    assert.deepEqual([source.timestamp, replication.firstSequence, site.downloads], [iso(timeAt(20)), FIRST + 48, 0]);
  });

  it("does not take the header for the whole dump if the server gives no size", async (context) => {
    const [site, out] = await siteAndFolder(context);
    const dump = `${dumpAt(HISTORY, timeAt(20))}${" ".repeat(1_000_000)}`;
    const { url } = await serve(context, (request, response) => {
      if (request.url.endsWith(".md5")) response.statusCode = 404;
      else response.write(dump);
      response.end();
    });
    await sync(out, { ...site.options, ...PATIENT, dump: `${url}/dump.osm`, sliceBytes: undefined });
    // Without the names, the stored rows would be enough.
    const period = { since: iso(timeAt(21)), keepUser: true };
    await sync(out, { ...PATIENT, ...period });
    assert.deepEqual([await readRows(out), manifestOf(out).source.size], [await rowsAt(HISTORY, 40, period), null]);
  });

  it("names --since if the feed does not reach back to it", async (context) => {
    const [site, out] = await siteAndFolder(context);
    for (let minute = 0; minute < 35; minute++) site.lost.add(pathOf(FIRST + minute, "state.txt"));
    const since = iso(timeAt(25));
    const message = new RegExp(`does not reach back to the time of --since, ${since}`);
    await assert.rejects(sync(out, { ...site.options, ...PATIENT, since }), { code: "input", message });
  });

  it("waits for a --since that the feed has not reached", async (context) => {
    const [site, out] = await siteAndFolder(context);
    const period = { since: iso(timeAt(70)) };
    const first = await sync(out, { ...site.options, ...PATIENT, ...period });
    assert.deepEqual([first.rows, first.timestamp, wasAskedFor(site, ".osm.gz")], [0, iso(timeAt(40)), false]);
    site.now = 90;
    await sync(out, PATIENT);
    assert.deepEqual(await readRows(out), await rowsAt(HISTORY, 90, period));
  });

  it("reads the rows of a newer dump that appears after the old one was inspected", async (context) => {
    const [site, out] = await siteAndFolder(context);
    const period = { since: iso(timeAt(21)) };
    site.now = 80;
    let openings = 0;
    site.failure = ({ headers }) => void (headers.range === "bytes=0-0" && ++openings === 2 && site.publish(70));
    await sync(out, { ...site.options, ...PATIENT, ...period });
    const { timestamp, md5 } = manifestOf(out).source;
    assert.deepEqual([timestamp, md5], [iso(timeAt(70)), site.md5]);
    assert.deepEqual(await readRows(out), await rowsAt(HISTORY, 80, period));
  });
});
