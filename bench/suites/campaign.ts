import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { DUMP_TIME, instant } from "#generators/dump.js";
import { addDiffState, writeDiffSite, writeGzip } from "../diffs.js";
import { FILES_A_DAY, writeFeed } from "../feed.js";
import { cached, dumpOf } from "../inputs.js";
import { cachePath, measure, ours, printFigures, printTable, projectPath } from "../measure.js";

export const SUITES = { campaign: benchCampaign };

const HOUR = 3600;
/** The event is from 17:00 to 20:00, on the day that starts at the dump's time. */
const [SINCE, UNTIL] = [DUMP_TIME + 17 * HOUR, DUMP_TIME + 20 * HOUR];

/** A site with the planet's volume of changesets and diffs, up to the time `now`. */
async function writeSite(site: string, now: number): Promise<void> {
  // The generated diffs number their changesets by time, and the feed's ids are to overlap with those.
  writeFeed(
    join(site, "feed"),
    Math.floor(((now - DUMP_TIME) / 86_400) * FILES_A_DAY),
    DUMP_TIME / 2 - 720_000_000,
    [],
  );
  await writeDiffSite(join(site, "diffs"), SINCE - HOUR, (now - SINCE) / HOUR + 1);
  // The daily files exist, but no run needs them, so they can be empty. The same holds for the dump's records.
  for (let midnight = DUMP_TIME; midnight <= now; midnight += 24 * HOUR)
    await writeGzip(addDiffState(join(site, "diffs"), "day", midnight), ["<osmChange/>"]);
  copyFileSync(await dumpOf(1000), join(site, "dump.osm.bz2"));
}

/** `campaign` for a three-hour event, by default at 09:30 the next morning. Every response takes 100 ms, behind a redirect. */
async function benchCampaign(...[hoursAfter = "13.5"]: string[]): Promise<void> {
  const site = await cached(`campaign-site-${hoursAfter}`, (draft) =>
    writeSite(draft, UNTIL + Number(hoursAfter) * HOUR),
  );
  const [out, log] = ["campaign", "campaign-requests.txt"].map(cachePath);
  const server = spawn(process.execPath, [projectPath("bench/dist/feed-server.js"), site, "100", log]);
  try {
    const url = String(await once(server.stdout, "data")).trim();
    const sources = ["--dump", `${url}/dump.osm.bz2`, "--feed", `${url}/feed/`, "--diffs", `${url}/diffs/`];
    const args = ["campaign", out, "--since", instant(SINCE), "--until", instant(UNTIL), ...sources];
    function prepare(): void {
      for (const path of [out, log]) rmSync(path, { recursive: true, force: true });
    }
    const figures = measure([
      { name: "campaign, from nothing", command: ours(...args), prepare },
      { name: "again, with another title", command: ours(...args, "--title", "Other") },
    ]);
    printFigures(`${hoursAfter} hours after a three-hour event, on generated data`, figures, figures[0]);
    const paths = readFileSync(log, "utf8").split("\n");
    const countIn = (folder: string): number =>
      paths.filter((path) => path.includes(`/${folder}/`) && path.endsWith(".gz")).length;
    const folders = ["feed", "day", "hour", "minute"];
    printTable(
      "Data files that both runs fetched",
      ["Folder", "Files"],
      folders.map((folder) => [folder, countIn(folder)]),
    );
  } finally {
    server.kill();
  }
}
