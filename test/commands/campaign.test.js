import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { convert } from "osm-changesets";
import { iso } from "../support/changesets.js";
import { refuse, runJson, snapshot, succeed, tempFile, tempPath } from "../support/cli.js";
import { diffSiteFiles, serveDiffs } from "../support/diffs.js";
import { literal, readRows, sql } from "../support/duckdb.js";
import { dumpAt, FIRST } from "../support/feed.js";
import { LONG_ONLY } from "../support/long.js";
import { rowsAt, serveSite, timeAt } from "../support/site.js";

const mapping = (id, minute, minutes) => ({ id, created: timeAt(minute), closed: timeAt(minute + minutes) + 1000 });
/** The period is from minute 30 to 50. Changesets 2 and 9 are one mapper's, and 9 lasts beyond the period. */
const HISTORY = [mapping(1, 20, 15), mapping(2, 31, 3), mapping(3, 35, 4), mapping(9, 48, 10), mapping(11, 52, 2)];
const PERIOD = { since: iso(timeAt(30)), until: iso(timeAt(50)) };
const IN_KATHMANDU = ["--since", "2026-01-01T05:15", "--until", "2026-01-01T05:35", "--time-zone", "Asia/Kathmandu"];
const MAPPERS = [
  [2, "u2", 2, 13, 13, 0, 0, 13, 0],
  [3, "u3", 1, 4, 4, 0, 0, 4, 0],
];
const DAY = 1440;

/** A changeset creates a building in each of its minutes. */
function diffsUntil(last) {
  const minutes = Array.from({ length: last + 1 }, (_, minute) => {
    const time = timeAt(minute) / 1000;
    const elements = HISTORY.filter(({ created, closed }) => created < timeAt(minute) && timeAt(minute) < closed).map(
      ({ id }) => ({
        ...{ type: "way", block: "create", id: id * 1000 + minute, version: 1, changeset: id, uid: id % 7, time },
        ...{ tags: [["building", "yes"]], refs: [] },
      }),
    );
    return { stamp: time, elements };
  });
  return diffSiteFiles(minutes, timeAt(-23 * 60) / 1000);
}

async function campaignAt(context, minute, dumpMinute = 10, minutes = 130) {
  const [site, diffs, out] = [await serveSite(context, HISTORY, minutes), await serveDiffs(context), tempPath()];
  const moveTo = (now) => [Object.assign(site, { now }), Object.assign(diffs, { files: diffsUntil(now) })];
  moveTo(minute);
  site.publish(dumpMinute);
  const sources = [...site.flags, "--diffs", diffs.diffs, "--retries", "0", "--threads", "1"];
  /** The requests for data, as opposed to states, since the last call. */
  const takeDownloads = () =>
    [site, diffs]
      .flatMap(({ requests }) => requests.splice(0).map(({ url }) => url))
      .filter((url) => !/state/.test(url));
  return { site, diffs, out, moveTo, takeDownloads, sources, args: ["campaign", out, ...IN_KATHMANDU, ...sources] };
}

const pageOf = (out) => readFileSync(join(out, "report.html"), "utf8");
const mappersOf = async (out) => (await sql(`from ${literal(join(out, "mappers.csv"))}`)).map(Object.values);
const numberOf = (url) => Number(url.replace(/\D/g, "")) - FIRST;

describe("campaign", () => {
  it("counts the period's changesets in full, and then fetches only what is new", async (context) => {
    const { site, out, args, moveTo, takeDownloads } = await campaignAt(context, 55);
    const { stderr } = await succeed(args);
    assert.ok(
      stderr.endsWith(
        `3 changesets, and added 14 buildings and 0.0 km of road. The page is ${join(out, "report.html")}.\n`,
      ),
      stderr,
    );
    assert.doesNotMatch(stderr, /period before/);
    assert.equal(site.downloads, 0);

    takeDownloads();
    moveTo(59);
    site.publish(57);
    const { totals, mapped } = await runJson([...args, "--title", "Second run"]);
    assert.deepEqual([totals.changesets, totals.edits, mapped.buildings, mapped.completeChangesets], [3, 17, 17, 3]);
    const downloads = takeDownloads();
    assert.deepEqual(
      downloads
        .filter((url) => url.startsWith("/feed"))
        .map(numberOf)
        .sort(),
      [56, 57, 58, 59],
    );
    assert.deepEqual(
      downloads.filter((url) => !/^\/feed|minute/.test(url)),
      [],
    );
    assert.deepEqual(await mappersOf(out), MAPPERS);
    assert.match(pageOf(out), /Second run[\s\S]*>u2</);
    assert.doesNotMatch(pageOf(out), /http-equiv="refresh"/);
  });

  it("fetches nothing from later than a day after the period, and afterwards works offline", async (context) => {
    const { site, diffs, out, args, takeDownloads } = await campaignAt(context, DAY + 125, DAY + 45, DAY + 125);
    await succeed(args);
    const downloads = takeDownloads();
    assert.equal(Math.max(...downloads.filter((url) => url.startsWith("/feed")).map(numberOf)), DAY + 50);
    assert.deepEqual(
      downloads.filter((url) => url.includes("/day/")),
      [],
    );
    assert.deepEqual(await mappersOf(out), MAPPERS);

    await succeed([...args, "--uid", "3", "--no-names"]);
    assert.deepEqual([site.requests, diffs.requests], [[], []]);
    assert.deepEqual(await mappersOf(out), [MAPPERS[1].with(1, null)]);
    assert.deepEqual(await readRows(join(out, "changesets")), rowsAt(HISTORY, DAY, { ...PERIOD, derive: "all" }));
    for (const path of readdirSync(out, { recursive: true }).map((name) => join(out, name)))
      if (statSync(path).isFile() && !path.endsWith(".parquet"))
        assert.doesNotMatch(readFileSync(path, "utf8"), /\bu[23]\b/, path);
  });

  it("writes a page without the diffs, says what is missing, and exits with 75 [long]", LONG_ONLY, async (context) => {
    const { diffs, out, args, moveTo } = await campaignAt(context, 59);
    diffs.files = new Map();
    await refuse([...args, "--quiet"], 75, /replication/);
    assert.match(pageOf(out), /What was mapped is missing/);
    assert.deepEqual((await mappersOf(out))[0], [2, "u2", 2, 13, null, null, null, null, null]);
    moveTo(59);
    await succeed(args);
    assert.deepEqual([await mappersOf(out), pageOf(out).includes("is missing")], [MAPPERS, false]);
  });

  it(
    "--watch goes on through an outage until the period is over, and only meanwhile reloads the page [long]",
    LONG_ONLY,
    async (context) => {
      const { site, out, args, moveTo } = await campaignAt(context, 25);
      const [rounds, pages] = [["down", 25, "down", 59], []];
      site.failure = ({ url }) => {
        if (!url.endsWith("state.yaml")) return undefined;
        pages.push(existsSync(join(out, "report.html")) && pageOf(out).includes('http-equiv="refresh"'));
        const round = rounds.shift();
        return round === "down" ? 503 : void moveTo(round);
      };
      // A first build reads the head twice.
      rounds.splice(1, 0, 25);
      const { stdout, stderr } = await succeed([...args, "--watch", "--watch-millis", "1", "--json"]);
      assert.deepEqual([pages, JSON.parse(stdout).mapped.buildings], [[false, false, false, true, true], 17]);
      assert.equal(stderr.match(/503.*trying again/g).length, 2);
      assert.doesNotMatch(pageOf(out), /http-equiv="refresh"|may be missing/);
    },
  );

  it("follows a period that is changed in any direction [long]", LONG_ONLY, async (context) => {
    const { out, sources } = await campaignAt(context, DAY + 125, 10, DAY + 125);
    for (const [since, until, buildings] of [
      [30, 50, 17],
      [18, 33, 18],
      [33, 50, 14],
      [33, undefined, 16],
    ]) {
      const period = ["--since", iso(timeAt(since)), ...(until ? ["--until", iso(timeAt(until))] : [])];
      const { totals, mapped } = await runJson(["campaign", out, ...period, ...sources]);
      assert.deepEqual([totals.edits, mapped.buildings], [buildings, buildings], `${since} to ${until}`);
    }
  });

  it("removes the names while the feed is unreachable, even for a longer period [long]", LONG_ONLY, async (context) => {
    const { site, out, args } = await campaignAt(context, 59);
    await succeed(args);
    site.failure = 503;
    await refuse(
      [...args, "--until", "2026-01-01T05:40", "--no-names", "--quiet"],
      75,
      /503.*names have been removed/s,
    );
    assert.deepEqual(await readRows(join(out, "changesets")), rowsAt(HISTORY, 59, { ...PERIOD, derive: "all" }));
    assert.deepEqual(
      await mappersOf(out),
      MAPPERS.map((mapper) => mapper.with(1, null)),
    );
    assert.doesNotMatch(pageOf(out), />u2</);
  });

  it("refuses wrong options, and a dataset that is not its own, before any download", async (context) => {
    const { site, out, args, sources } = await campaignAt(context, 1);
    await refuse(["campaign", out, ...sources], 2, /--since/);
    await refuse(["campaign", out, "--since", "7d", ...sources], 2, /--since: .*\d{4}-\d\d-\d\d/s);
    await refuse([...args, "--user", "u2", "--no-names"], 2, /--user cannot be combined/);
    await refuse([...args, "--area", join(out, "absent.geojson")], 1, /absent\.geojson/);
    await convert(tempFile(dumpAt(HISTORY, timeAt(60))), join(out, "changesets"), { threads: 1 });
    const before = snapshot(out);
    await refuse(args, 1, /contains a dataset that campaign did not write/);
    assert.deepEqual([snapshot(out), site.requests], [before, []]);
  });
});
