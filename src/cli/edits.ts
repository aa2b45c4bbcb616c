import { Command } from "commander";
import { failure } from "../base/errors.js";
import { flagOf } from "../base/options.js";
import { formatDuration, plural } from "../base/text.js";
import type { FollowOptions, FollowSummary } from "../commands/edits/follow.js";
import { splitPaths, toKeys } from "./arguments.js";
import { flag, NETWORK_FLAGS, testFlag, withFlags } from "./flags.js";
import { withProgress } from "./progress.js";
import { type PrintFlags, printResult, runWithSummary } from "./summary.js";
import { describeFeedProgress } from "./update.js";

const EXAMPLES = `
Examples:
  osm-changesets edits edits/ --since 2026-11-14     (from the planet's diffs; run it again to catch up)
  osm-changesets edits a.osc.gz b.osc.gz edits/      (from files)`;

type Flags = Omit<FollowOptions, "onProgress"> & PrintFlags;

export function editsCommand(signal: AbortSignal): Command {
  const command = new Command("edits")
    .summary("count what each changeset mapped, from map diffs")
    .description("Count the elements, buildings and roads that each changeset created, modified and deleted.")
    .usage("[options] [files...] <folder>")
    .argument("<paths...>", "osmChange files, if any, and then the dataset's folder")
    .addHelpText("after", EXAMPLES);
  return withFlags(command, {
    Selection: [
      flag("--since <time>", "count elements edited at or after this time, such as 2026-11-14"),
      flag("--until <time>", "count elements edited before this time"),
      flag(
        "--keys <a,b>",
        "the tag keys to count (default: building, highway, waterway, landuse, natural, amenity, shop)",
        toKeys,
      ),
    ],
    Feed: ["diffs", flag("--skip-missing", "skip a minutely diff that is missing or corrupt, and record it as a gap")],
    Output: ["overwrite"],
    Network: NETWORK_FLAGS,
    // A script may pass --threads to every writer. This one always scans on one thread, while zlib inflates on another.
    Other: ["json", "quiet", testFlag("--threads"), testFlag("--batch-files")],
  }).action((paths: string[], flags: Flags) =>
    paths.length === 1 ? fromDiffs(paths[0], flags, signal) : fromFiles(paths, flags, signal),
  );
}

async function fromFiles(paths: string[], flags: Flags, signal: AbortSignal): Promise<void> {
  const misplaced = ["diffs", "skipMissing"].find((name) => name in flags);
  if (misplaced) throw failure("usage", `${flagOf(misplaced)} cannot be used with input files`);
  const { inputs, folder } = splitPaths(paths);
  const { countEdits } = await import("../commands/edits/from-files.js");
  await runWithSummary(folder, flags, signal, (options) => countEdits(inputs, folder, options));
}

async function fromDiffs(folder: string, { json, quiet, ...options }: Flags, signal: AbortSignal): Promise<void> {
  if (/\.osc(\.gz|\.bz2)?$|^-$/i.test(folder)) splitPaths([folder]);
  const { followDiffs } = await import("../commands/edits/follow.js");
  const summary = await withProgress(quiet, describeFeedProgress, (onProgress, _, onNotice) =>
    followDiffs(folder, { ...options, signal, onProgress, onNotice }),
  );
  printResult(summary, describeFollow(summary, folder), { json, quiet });
}

function describeFollow({ applied, rows, timestamp, complete, seconds }: FollowSummary, folder: string): string {
  const work = applied === 0 ? "Nothing new." : `Counted ${plural(applied, "diff")} in ${formatDuration(seconds)}.`;
  const extent = complete ? ", and has reached its --until" : timestamp ? `, up to ${timestamp}` : "";
  return `${work} ${folder} has the edits of ${plural(rows, "changeset")}${extent}.`;
}
