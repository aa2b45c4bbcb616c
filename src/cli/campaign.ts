import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Command } from "commander";
import { plural } from "../base/text.js";
import type { CampaignOptions } from "../commands/campaign/campaign.js";
import type { Figures } from "../commands/report/types.js";
import { DOWNLOAD_FLAGS, flag, RUN_FLAGS, SELECTION_FLAGS, testFlag, withFlags } from "./flags.js";
import { withProgress } from "./progress.js";
import { PAGE_FLAGS } from "./report.js";
import { type PrintFlags, printResult, printWarnings } from "./summary.js";
import { describeEither } from "./sync.js";

const EXAMPLES = `
Examples:
  osm-changesets campaign ktm/ --hashtag ktmmapathon --since 2026-12-24T18:00 \\
    --until 2026-12-24T21:00 --time-zone Asia/Kathmandu
  osm-changesets campaign ghent/ --area ghent.geojson --since 2026-12-24 --watch

--since is required. Run the same command again to fetch what is new. Another
hashtag, area or title needs no download.`;

type Flags = CampaignOptions & PrintFlags & { watchMillis?: number };

export function campaignCommand(signal: AbortSignal): Command {
  const command = new Command("campaign")
    .summary("get a mapathon's results: a page and a table of mappers")
    .description("Download the changesets and edits of a period, and write report.html and mappers.csv.")
    .argument("<folder>", "the folder for the results and the downloaded data")
    .addHelpText("after", EXAMPLES);
  return withFlags(command, {
    Selection: SELECTION_FLAGS,
    Output: [
      ...PAGE_FLAGS,
      flag("--no-mappers", "leave the table of the top mappers out of the page, which has it by default"),
      flag("--no-names", "leave user names out of all files"),
      flag("--watch", "repeat every minute until the period is over; the page reloads itself"),
    ],
    Source: ["dump", "feed", "diffs", "assumeSorted"],
    Network: DOWNLOAD_FLAGS,
    Other: [...RUN_FLAGS, testFlag("--watch-millis")],
  }).action(async (folder: string, { json, quiet, watchMillis, ...options }: Flags) => {
    const { campaign, PAGE_FILE, WATCH_SECONDS } = await import("../commands/campaign/campaign.js");
    const { isTemporary } = await import("../commands/sync/outcome.js");
    for (;;) {
      const next = performance.now() + (watchMillis ?? WATCH_SECONDS * 1000);
      const { figures, error, continues } = await withProgress(quiet, describeEither, (onProgress, _, onNotice) =>
        campaign(folder, { ...options, signal, onProgress, onNotice }),
      ).catch((error) => {
        if (!options.watch || !isTemporary(error)) throw error;
        return { figures: undefined, error, continues: true };
      });
      // The JSON is printed only once, so that the output is one object.
      const print = { json: json && !continues, quiet };
      if (figures) printResult(figures, describeResult(figures, join(folder, PAGE_FILE)), print);
      if (!continues) return error && Promise.reject(error);
      if (error && !quiet) printWarnings([`${error.message}; trying again in a minute`]);
      await sleep(Math.max(0, next - performance.now()), undefined, { signal }).catch(() => signal.throwIfAborted());
    }
  });
}

function describeResult({ totals, mapped }: Figures, page: string): string {
  const made = `${plural(totals.contributors, "mapper")} made ${plural(totals.edits, "edit")} in ${plural(totals.changesets, "changeset")}`;
  const roads = `${((mapped?.roadMeters ?? 0) / 1000).toFixed(1)} km of road`;
  const added = mapped ? `, and added ${plural(mapped.buildings ?? 0, "building")} and ${roads}` : "";
  return `${made}${added}. The page is ${page}.`;
}
