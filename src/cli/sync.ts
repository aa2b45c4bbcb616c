import { Command, Option } from "commander";
import { formatBytes, formatDuration, plural, printable } from "../base/text.js";
import type { SyncSummary } from "../commands/sync/api-types.js";
import type { UpdateProgress } from "../commands/update/api-types.js";
import type { Progress } from "../pipeline/api-types.js";
import { silenced } from "./exit.js";
import { BUCKET_FLAGS, toNumber, withFlags } from "./flags.js";
import { describeProgress, type Status, withProgress } from "./progress.js";
import { describeShareRead, printWarnings, type ReportFlags, report } from "./summary.js";
import { withSeekFlags, withTableFlags } from "./table-flags.js";
import { describeFeedProgress, describeUpdate } from "./update.js";

const EXAMPLES = `
Examples:
  */10 * * * * osm-changesets sync /data/changesets --quiet
  osm-changesets sync recent/ --since 2026-11
  osm-changesets sync iceland/ --bbox=-25,63,-13,67 --discussions --refresh 7d

The dump, the feed and the table's options are remembered; --ids-per-file is 250000 by default. A table option that
differs from the dataset's causes a rebuild. With --quiet it prints only what needs a person, once a day at most.`;

export function syncCommand(signal: AbortSignal): Command {
  const command = new Command("sync")
    .summary("keep a dataset current from dump and feed, for cron")
    .description(
      "Do whatever is due: build the dataset from the dump, follow the feed, or rebuild it from a newer dump.",
    )
    .argument("<folder>", "the dataset, or an empty folder; may be s3://")
    .option("--dump <url|path>", "the newest dump, or a text file with its URL (default: the planet server's)")
    .option("--feed <url|folder>", "the replication feed (default: the planet server's)")
    .option("--refresh <age>", "take a newer dump when the dataset's is this old, or never (default: 30d)")
    .option("--max-age <age>", "with data this old, a held lock or a network fault is a failure (default: 6h)")
    // Lets tests commit often with little data.
    .addOption(new Option("--batch-files <n>").argParser(toNumber).hideHelp())
    .addHelpText("after", EXAMPLES);
  withFlags(withSeekFlags(withTableFlags(command)), [
    "threads",
    "overwrite",
    "timeout",
    "retries",
    ...BUCKET_FLAGS,
    "json",
    "quiet",
    "sliceBytes",
  ]);
  return command.action(async (folder: string, { json, quiet, ...flags }: ReportFlags) => {
    const [{ parseSettings }, { syncOnce }] = await Promise.all([
      import("../commands/sync/options.js"),
      import("../commands/sync/sync.js"),
    ]);
    // A flag's default must not count as a wish to change the dataset.
    const given = Object.entries(flags).filter(([name]) => command.getOptionValueSource(name) !== "default");
    const outcome = await withProgress(quiet, describeEither, async (onProgress, interject) => {
      const listeners = {
        onFeedProgress: onProgress,
        onRebuild: quiet ? undefined : (reason: string) => interject(() => console.error(printable(reason))),
      };
      return syncOnce(
        folder,
        await parseSettings({ ...Object.fromEntries(given), signal, onProgress }, listeners),
        quiet === true,
      );
    });
    if ("error" in outcome) throw outcome.shouldPrint ? outcome.error : silenced(outcome.error);
    report(outcome.summary, describeSync(outcome.summary, folder), { json, quiet });
    if (quiet) printWarnings(outcome.quietWarnings);
  });
}

function describeEither(progress: Progress | UpdateProgress, seconds: number): Status {
  return "done" in progress ? describeFeedProgress(progress) : describeProgress(progress, seconds);
}

function describeSync(summary: SyncSummary, folder: string): string {
  const { rebuilt, rows, files, bytes, seconds, timestamp } = summary;
  if (!rebuilt) return describeUpdate(summary, folder);
  const content = `${plural(rows, "row")} in ${plural(files, "file")} (${formatBytes(bytes)})`;
  return `Wrote ${content} to ${folder} in ${formatDuration(seconds)}. The data is current to ${timestamp}.${describeShareRead(summary)}`;
}
