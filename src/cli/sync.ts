import { Command } from "commander";
import { flagOf } from "../base/options.js";
import type { SyncSummary } from "../commands/sync/api-types.js";
import type { UpdateProgress } from "../commands/update/api-types.js";
import type { Progress } from "../pipeline/api-types.js";
import { OPTION_ENTRIES } from "../tables/changesets/option-entries.js";
import { silenced } from "./exit.js";
import { flag, NETWORK_FLAGS, RUN_FLAGS, TABLE_FLAGS, testFlag, withFlags } from "./flags.js";
import { describeProgress, type Status, withProgress } from "./progress.js";
import { describeShareRead, describeWritten, type PrintFlags, printResult, printWarnings } from "./summary.js";
import { describeFeedProgress, describeUpdate } from "./update.js";

const REMEMBERED = OPTION_ENTRIES.map(([name]) => flagOf(name)).join(" ");
const EXAMPLES = `
Examples:
  */10 * * * * osm-changesets sync /data/changesets --quiet
  osm-changesets sync recent/ --since 2026-11
  osm-changesets sync iceland/ --bbox=-25,63,-13,67 --discussions --refresh 7d

The dataset remembers the dump, the feed and the options below. If you give one
of these options with another value, sync rebuilds the dataset:
${REMEMBERED.replace(/(.{1,76})(?: |$)/g, "  $1\n")}
The default of --ids-per-file is 250000.

With --quiet, sync prints only problems that need your attention, and each of
them at most once a day.`;

export function syncCommand(signal: AbortSignal): Command {
  const command = new Command("sync")
    .summary("build a dataset and keep it current, for cron")
    .description(
      "Build a dataset from the dump and keep it current. Each run applies the new files of the replication feed, and rebuilds from a newer dump when that is due.",
    )
    .argument("<folder>", "the dataset, or an empty folder; may be an s3:// URL")
    .addHelpText("after", EXAMPLES);
  withFlags(command, {
    Sync: [
      "dump",
      "feed",
      flag("--refresh <age>", "rebuild from a newer dump when the last dump is this old, or never (default: 30d)"),
      flag(
        "--max-age <age>",
        "once the data is this old, a held lock or a network error counts as a failure (default: 6h)",
      ),
    ],
    ...TABLE_FLAGS,
    Network: NETWORK_FLAGS,
    Other: [...RUN_FLAGS, "sliceBytes", testFlag("--batch-files")],
  });
  return command.action(async (folder: string, { json, quiet, ...flags }: PrintFlags) => {
    const [{ parseSettings }, { syncOnce }] = await Promise.all([
      import("../commands/sync/options.js"),
      import("../commands/sync/sync.js"),
    ]);
    // Only the flags that the user gave are compared with the dataset's options. A default must not cause a rebuild.
    const given = Object.entries(flags).filter(([name]) => command.getOptionValueSource(name) !== "default");
    const outcome = await withProgress(quiet, describeEither, async (onProgress, _, onRebuild) => {
      const options = { ...Object.fromEntries(given), signal, onProgress };
      return syncOnce(folder, await parseSettings(options, { onFeedProgress: onProgress, onRebuild }), quiet === true);
    });
    if ("error" in outcome) throw outcome.shouldPrint ? outcome.error : silenced(outcome.error);
    printResult(outcome.summary, describeSync(outcome.summary, folder), { json, quiet });
    if (quiet) printWarnings(outcome.quietWarnings);
  });
}

export function describeEither(progress: Progress | UpdateProgress, seconds: number): Status {
  return "done" in progress ? describeFeedProgress(progress) : describeProgress(progress, seconds);
}

function describeSync(summary: SyncSummary, folder: string): string {
  if (!summary.rebuilt) return describeUpdate(summary, folder);
  return `${describeWritten(summary, folder)} The data is current to ${summary.timestamp}.${describeShareRead(summary)}`;
}
