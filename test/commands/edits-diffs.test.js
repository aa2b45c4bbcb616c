import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { diffStateOf, UploadMaker } from "#generators/diffs.js";
import { instant } from "#generators/dump.js";
import { times } from "#generators/random.js";
import { followDiffs } from "../../dist/commands/edits/follow.js";
import { manifestOf, refuse, run, runJson, SAMPLE, snapshot, succeed, tempPath, writeAt } from "../support/cli.js";
import {
  contentOf,
  DAY,
  diffPath,
  diffSiteFiles,
  expectEdits,
  expectedEdits,
  HOUR,
  MIDNIGHT,
  serveDiffs,
} from "../support/diffs.js";
import { LONG, LONG_ONLY } from "../support/long.js";

const elementsOf = (minutes) => minutes.map(({ elements }) => elements);

/** A file every 20 minutes, from 22:10 on the day before `MIDNIGHT` to 03:50 two days after it. */
const maker = new UploadMaker(1);
const MINUTES = times(162, (index) => {
  const stamp = MIDNIGHT - 2 * HOUR + 600 + index * 1200;
  return { stamp, elements: maker.upload(499_990 + Math.floor(index / 4), stamp, 3) };
});
const SINCE = MIDNIGHT - HOUR - 1200;
const rowsOf = (count, options) => expectedEdits(elementsOf(MINUTES.slice(0, count)), { since: SINCE, ...options });
const siteOf = (context, count = MINUTES.length) => serveDiffs(context, diffSiteFiles(MINUTES.slice(0, count)));
const begin = (out, { diffs }, ...flags) => [
  "edits",
  out,
  "--diffs",
  diffs,
  "--since",
  instant(SINCE),
  "--retries",
  "0",
  ...flags,
];

describe("edits from a site's diffs [long]", () => {
  it("takes days, then hours, then minutes, and says how much that is", async (context) => {
    const [site, out] = [await siteOf(context), tempPath()];
    const { stderr } = await succeed(begin(out, site));
    assert.match(
      stderr,
      /^Reading 10 diffs, about 310\.1 MB .*\nCounted 10 diffs .* 41 changesets, up to 2026-11-16T03:50:00Z/,
    );
    assert.deepEqual(site.takeDownloads(), { day: 2, hour: 4, minute: 4 });
    await expectEdits(out, rowsOf());
    assert.equal((await runJson(["verify", out])).files, 2);

    const before = snapshot(out);
    const { applied, unchanged } = await runJson(["edits", out]);
    assert.deepEqual([applied, unchanged, site.requests.length, snapshot(out)], [0, true, 2, before]);
  });

  it("goes back to hours and days when it catches up", LONG_ONLY, async (context) => {
    const [site, out] = [await siteOf(context, 4), tempPath()];
    await succeed(begin(out, site));
    site.files = diffSiteFiles(MINUTES);
    site.takeDownloads();
    await succeed(["edits", out]);
    assert.deepEqual(site.takeDownloads(), { day: 2, hour: 3, minute: 5 });
    await expectEdits(out, rowsOf());
  });

  it("uses finer files for a merged one that is missing or corrupt", async (context) => {
    const [site, out] = [await siteOf(context), tempPath()];
    site.files.set(diffPath("day", 1), contentOf(site.files.get(diffPath("day", 1))).subarray(0, -20));
    site.files.delete(diffPath("hour", 30));
    const { warnings } = await runJson(begin(out, site));
    assert.match(warnings.join("\n"), /day.*cannot be read.*finer diffs.*\n.*hour.*is missing/);
    await expectEdits(out, rowsOf());
  });

  it("stops before a bad minute, and skips it only when told to", async (context) => {
    const [site, out] = [await siteOf(context), tempPath()];
    site.files.set(diffPath("minute", 160), "<osmChange><create>");
    await refuse(begin(out, site), 75, /diff 6001150 .* is corrupt .*\n.*--skip-missing.* up to 2026-11-16T03:10:00Z/);
    await expectEdits(out, rowsOf(160));
    const { gaps } = await runJson(["edits", out, "--skip-missing", "--retries", "0"]);
    assert.deepEqual(gaps, [{ from: 6_001_150, to: 6_001_150 }]);
    await expectEdits(out, expectedEdits(elementsOf(MINUTES.toSpliced(160, 1)), { since: SINCE }));
    assert.match((await succeed(["inspect", out])).stdout, /^Table +edits: .*Gaps +6001150/s);
  });

  it("never skips the newest file, and keeps its work when the server fails", LONG_ONLY, async (context) => {
    const [site, out] = [await siteOf(context), tempPath()];
    site.files.set(diffPath("day", 2), 500);
    await refuse(begin(out, site), 75, /500.*committed up to 2026-11-15T00:00:00Z/s);
    site.files = diffSiteFiles(MINUTES);
    site.files.delete(diffPath("minute", 161));
    await refuse(begin(out, site, "--skip-missing"), 75, /diff 6001151 .* is missing/);
    await expectEdits(out, rowsOf(161));
  });

  it("ends at --until, and continues to a later one", async (context) => {
    const [site, out] = [await siteOf(context), tempPath()];
    const until = MIDNIGHT + 5 * HOUR + 600;
    assert.equal((await runJson(begin(out, site, "--until", instant(until)))).complete, true);
    assert.equal(site.takeDownloads().day, 0);
    await expectEdits(out, rowsOf(undefined, { until }));
    assert.match((await succeed(["edits", out])).stderr, /Nothing new.*has reached its --until/);
    assert.match((await succeed(["edits", out, "--until", instant(MIDNIGHT)])).stderr, /already has edits after/);
    assert.equal(site.requests.length, 0);
    await succeed(["edits", out, "--until", "2027"]);
    await expectEdits(out, rowsOf());
  });

  it("passes --until although the first file after it has no state", LONG_ONLY, async (context) => {
    const [site, out, until] = [await siteOf(context, 9), tempPath(), MINUTES[4].stamp];
    site.files.delete(diffPath("minute", 5, "state.txt"));
    assert.equal((await runJson(begin(out, site, "--until", instant(until)))).complete, true);
    await expectEdits(out, rowsOf(9, { until }));
  });

  for (const path of [diffPath("minute", 2), diffPath("day", 1)])
    it(`refuses a site without changeset ids, at ${path}`, LONG_ONLY, async (context) => {
      const site = await siteOf(context);
      site.files.set(path, '<osmChange><modify><node id="1" version="2"/></modify></osmChange>');
      await refuse(begin(tempPath(), site, "--skip-missing"), 1, /no changeset id\n.*Geofabrik/);
    });

  it("waits for a period that has not begun", LONG_ONLY, async (context) => {
    const [site, out] = [await siteOf(context, 1), tempPath()];
    assert.equal((await runJson(begin(out, site))).rows, 0);
    assert.equal((await succeed(["query", out, "select count(*) as n from edits"])).stdout, "n\n0\n");
    site.files = diffSiteFiles(MINUTES.slice(0, 5));
    await succeed(["edits", out]);
    await expectEdits(out, rowsOf(5));
  });

  for (const [interval, count] of [
    ["minute", 162],
    ["hour", 159],
    ["day", 150],
  ])
    it(`reads a folder that has only the ${interval} feed`, interval === "day" ? {} : LONG_ONLY, async () => {
      const [folder, out] = [tempPath(), tempPath()];
      for (const [path, file] of diffSiteFiles(MINUTES))
        if (path.startsWith(interval)) writeAt(folder + path.slice(interval.length), contentOf(file));
      await succeed(begin(out, { diffs: folder }));
      await expectEdits(out, rowsOf(count));
    });

  it("takes the merged files around a period whose minutes a mirror no longer has", LONG_ONLY, async (context) => {
    const [site, out] = [await siteOf(context), tempPath()];
    for (let index = 0; index < 150; index++)
      for (const extension of ["osc.gz", "state.txt"]) site.files.delete(diffPath("minute", index, extension));
    const until = MIDNIGHT + DAY + 5000;
    await succeed(begin(out, site, "--until", instant(until)));
    await expectEdits(out, rowsOf(undefined, { until }));
  });

  it("does not guess where the oldest minute with a state starts", LONG_ONLY, async (context) => {
    const [site, out] = [await siteOf(context, 9), tempPath()];
    site.files.delete(diffPath("minute", 0, "state.txt"));
    await succeed(begin(out, site, "--since", instant(MINUTES[0].stamp)));
    await expectEdits(out, rowsOf(9, { since: MINUTES[0].stamp }));
  });

  it("warns if the oldest file of an uneven feed may start after --since", LONG_ONLY, async (context) => {
    const site = await siteOf(context, 9);
    for (const interval of ["hour", "day"]) site.files.delete(`${interval}/state.txt`);
    const start = () => runJson(begin(tempPath(), site, "--since", instant(MINUTES[0].stamp - 600)));
    assert.deepEqual((await start()).warnings, []);
    site.files.set("minute/state.txt", diffStateOf(6_000_998, MINUTES[8].stamp + HOUR));
    assert.match((await start()).warnings[0], /stamped 2026-11-13T22:10:00Z, so earlier edits may be missing/);
  });

  it("is not complete because of a stamp in the future", LONG_ONLY, async (context) => {
    const [site, out, until] = [await siteOf(context, 3), tempPath(), MINUTES[7].stamp];
    const wrongState = diffStateOf(6_000_992, 4e9);
    site.files.set("minute/state.txt", wrongState);
    for (const interval of ["hour", "day"]) site.files.delete(`${interval}/state.txt`);
    assert.equal((await runJson(begin(out, site, "--until", instant(until)))).complete, false);
  });

  it("refuses what would mix two periods, two sites or two tables", LONG_ONLY, async (context) => {
    const [site, out, changesets] = [await siteOf(context, 5), tempPath(), tempPath()];
    await refuse(["edits", out], 2, /no --since is given/);
    await refuse(["edits", "a.osc.gz"], 2, /an input and an output folder are needed/);
    await refuse(["edits", out, "--diffs", site.diffs, "--since", "2020"], 1, /go back only to 2026-11-13T00:00:00Z/);
    await refuse(["edits", out, "--diffs", `${site.diffs}changesets/`, "--since", "2020"], 1, /has no state.txt/);
    await succeed(begin(out, site));
    const before = snapshot(out);
    await refuse(["edits", out, "--since", "2026-11-13"], 2, /it was started with --since 2026-11-13T22:40:00Z/);
    await refuse(["edits", out, "--keys", "name"], 2, /--overwrite/);
    await refuse(["update", out, "--feed", site.diffs], 1, /contains edits/);
    const other = await serveDiffs(context, diffSiteFiles(MINUTES.slice(1)));
    await refuse(["edits", out, "--diffs", other.diffs], 1, /does not continue the dataset/);
    site.files.set("minute/state.txt", "");
    await refuse(["edits", out], 75, /state.txt of .* is empty/);
    site.files.delete("minute/state.txt");
    await refuse(["edits", out], 75, /state.txt of .* is missing/);
    site.files.set("minute/state.txt", diffStateOf(999_999_999, MIDNIGHT + DAY));
    assert.equal((await run(["edits", out, "--retries", "0"])).code, 75);
    assert.deepEqual(snapshot(out), before);

    const mirror = await siteOf(context, 9);
    await succeed(["edits", out, "--diffs", mirror.diffs]);
    assert.equal(manifestOf(out).source.name, mirror.diffs);
    await succeed(["edits", out, "--keys", "name", "--overwrite"]);
    await expectEdits(out, rowsOf(9, { keys: ["name"] }));
    await succeed(["convert", SAMPLE, changesets, "--until", "2007"]);
    await refuse(begin(changesets, mirror), 1, /it contains changesets/);
  });
});

/** Minutes with stamps on and beside the boundaries, quiet hours, repeated stamps, and slow uploads. */
function awkwardMinutes(maker) {
  const { random } = maker;
  let clock = MIDNIGHT - 3 * HOUR;
  return times(90, () => {
    const nextHour = (Math.floor(clock / HOUR) + 1) * HOUR;
    const nextDay = (Math.floor(clock / DAY) + 1) * DAY;
    const jump = random.chance(0.12) ? nextDay : random.chance(0.1) ? nextHour + random.below(9) * HOUR : nextHour;
    clock = random.chance(0.35)
      ? Math.max(clock, jump + random.any([-1, 0, 0, 1]))
      : clock + random.any([0, 5, 60, 900]);
    const stamp = clock - (random.chance(0.15) ? random.below(300) : 0);
    const upload = (time) => maker.upload(499_995 + random.below(12), time, 1);
    return { stamp, elements: [...upload(stamp - random.any([0, 1, 59, 400])), ...upload(stamp)] };
  });
}

it("counts every element exactly once, whatever the schedule of runs [long]", async () => {
  const used = new Set();
  for (let seed = 1; seed <= (LONG ? Number(process.env.SCHEDULES ?? 25) : 1); seed++) {
    const maker = new UploadMaker(seed);
    const { random } = maker;
    const minutes = awkwardMinutes(maker);
    const near = (first, count) => minutes[first + random.below(count)].stamp + random.any([-1, 0, 0, 1]);
    const since = random.chance(0.3) ? MIDNIGHT : Math.max(minutes[0].stamp + 1, near(0, 20));
    const untils = times(random.below(3), () => Math.max(since + 1, near(20, 70))).sort((a, b) => a - b);
    const out = tempPath();
    const cleanups = [];
    const site = await serveDiffs({ after: (cleanup) => cleanups.push(cleanup) });
    const heads = [...times(random.below(5), () => 5 + random.below(85)).sort((a, b) => a - b), 90, 90];
    try {
      for (const [index, head] of heads.entries()) {
        const isLast = index === heads.length - 1;
        site.files = diffSiteFiles(minutes.slice(0, head));
        for (const path of site.files.keys()) {
          const mayBeLost =
            !path.startsWith("minute") || path.endsWith(".state.txt") || (!isLast && random.chance(0.2));
          if (mayBeLost && random.chance(0.08) && !path.endsWith("/state.txt")) site.files.delete(path);
        }
        const stopper = new AbortController();
        const stopsAfter = isLast ? Infinity : random.below(40);
        const until = untils[Math.floor((index * untils.length) / heads.length)];
        await followDiffs(out, {
          ...{ diffs: site.diffs, since: instant(since), until: until && instant(until) },
          ...{ retries: 0, batchFiles: 1 + random.skewed(200), signal: stopper.signal },
          onProgress: ({ done }) => done >= stopsAfter && stopper.abort(),
        }).catch((error) => {
          if (isLast || (error.code !== "unavailable" && error.name !== "AbortError")) throw error;
        });
      }
      await expectEdits(out, expectedEdits(elementsOf(minutes), { since, until: untils.at(-1) }));
      for (const [interval, count] of Object.entries(site.takeDownloads())) if (count > 0) used.add(interval);
    } catch (error) {
      throw new Error(`seed ${seed}: ${error.message}`, { cause: error });
    } finally {
      for (const cleanup of cleanups) cleanup();
    }
  }
  assert.ok(used.size >= (LONG ? 3 : 2));
});
