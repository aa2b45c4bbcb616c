import { Command, Option } from "commander";
import { formatCount, formatDuration, plural } from "../base/text.js";
import type { UpdateProgress, UpdateSummary } from "../commands/update/api-types.js";
import type { UpdateOptions } from "../commands/update/update.js";
import { toNumber, withFlags } from "./flags.js";
import { type Status, timeLeft, withProgress } from "./progress.js";
import { printWarnings, type ReportFlags, report } from "./summary.js";

const EXAMPLES = `
Examples:
  osm-changesets update out/
  osm-changesets update out/ --feed /mirror/changesets --from-sequence 6000000 --json`;

export function updateCommand(signal: AbortSignal): Command {
  const command = new Command("update")
    .summary("bring a dataset up to date from the replication feed")
    .description("Apply the minutely changeset feed to a dataset, from where it left off.")
    .argument("<folder>", "a dataset that convert wrote")
    .option("--feed <url|folder>", "the feed, which is then remembered (default: the planet server's)")
    .option("--from-sequence <n>", "start with the file of this number", toNumber)
    .option("--max-files <n>", "stop after so many files", toNumber)
    .option("--skip-missing", "record a file that is missing or corrupt as a gap, and go on")
    // Lets tests commit often with little data.
    .addOption(new Option("--batch-files <n>").argParser(toNumber).hideHelp())
    .addHelpText("after", EXAMPLES);
  return withFlags(command, ["threads", "timeout", "retries", "sse", "sseKmsKeyId", "json", "quiet"]).action(
    async (folder: string, { json, quiet, ...options }: UpdateOptions & ReportFlags) => {
      const { update } = await import("../commands/update/update.js");
      // Changed values and removed rows are no ordinary warning, so `--quiet` does not hide them.
      const quietWarnings: string[] = [];
      const summary = await withProgress(quiet, describeFeedProgress, (onProgress) =>
        update(folder, { ...options, signal, onProgress, onDerivedAgain: (message) => quietWarnings.push(message) }),
      );
      report(summary, describeUpdate(summary, folder), { json, quiet });
      if (quiet) printWarnings(quietWarnings);
    },
  );
}

export function describeFeedProgress({ done, total, seconds }: UpdateProgress): Status {
  const share = done / total;
  return { share, text: [`${formatCount(done)} of ${plural(total, "file")}`, ...timeLeft(share, seconds)].join(", ") };
}

export function describeUpdate(
  { applied, added, replaced, removed, sequence, head, timestamp, seconds }: UpdateSummary,
  folder: string,
): string {
  const behind = sequence !== null && head > sequence ? `, ${plural(head - sequence, "file")} behind the feed` : "";
  const position =
    sequence === null ? "" : ` ${folder} is at file ${sequence}${timestamp ? ` (${timestamp})` : ""}${behind}.`;
  if (applied === 0) return `Nothing new.${position}`;
  const rows = `${plural(added, "row")} added, ${formatCount(replaced)} replaced${removed > 0 ? `, ${formatCount(removed)} removed` : ""}`;
  return `Applied ${plural(applied, "file")} in ${formatDuration(seconds)}: ${rows}.${position}`;
}
