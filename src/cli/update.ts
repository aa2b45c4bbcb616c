import { Command } from "commander";
import { formatCount, formatDuration, plural } from "../base/text.js";
import type { UpdateProgress, UpdateSummary } from "../commands/update/api-types.js";
import type { UpdateOptions } from "../commands/update/update.js";
import { toNumber } from "./arguments.js";
import { flag, RUN_FLAGS, testFlag, withFlags } from "./flags.js";
import { type Status, timeLeft, withProgress } from "./progress.js";
import { type PrintFlags, printResult, printWarnings } from "./summary.js";

const EXAMPLES = `
Examples:
  osm-changesets update out/
  osm-changesets update out/ --feed /mirror/changesets --from-sequence 6000000 --json`;

export function updateCommand(signal: AbortSignal): Command {
  const command = new Command("update")
    .summary("bring a dataset up to date from the replication feed")
    .description("Apply the minutely changeset feed to a dataset, starting after the last file that was applied.")
    .argument("<folder>", "a dataset that convert wrote")
    .addHelpText("after", EXAMPLES);
  return withFlags(command, {
    Feed: [
      "feed",
      flag("--from-sequence <n>", "start at the feed file with this sequence number", toNumber),
      flag("--max-files <n>", "stop after this many feed files", toNumber),
      flag("--skip-missing", "skip a feed file that is missing or corrupt, and record it as a gap"),
    ],
    Network: ["timeout", "retries", "sse", "sseKmsKeyId"],
    Other: [...RUN_FLAGS, testFlag("--batch-files")],
  }).action(async (folder: string, { json, quiet, ...options }: UpdateOptions & PrintFlags) => {
    const { update } = await import("../commands/update/update.js");
    // Changed values and removed rows are no ordinary warning, so `--quiet` does not hide them.
    const quietWarnings: string[] = [];
    const summary = await withProgress(quiet, describeFeedProgress, (onProgress) =>
      update(folder, { ...options, signal, onProgress, onDerivedAgain: (message) => quietWarnings.push(message) }),
    );
    printResult(summary, describeUpdate(summary, folder), { json, quiet });
    if (quiet) printWarnings(quietWarnings);
  });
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
