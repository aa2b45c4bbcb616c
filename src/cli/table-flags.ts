// The flags that decide what a dataset of changesets holds. `convert` and `sync` have them.
import type { Command } from "commander";
import { choice, toList, toNumber, withFlags } from "./flags.js";

export function withTableFlags(command: Command): Command {
  command
    .addOption(
      choice("--partition-by <period>", "one folder for each period of created_at, in UTC", ["year", "month", "none"]),
    )
    .option("--ids-per-file <n>", "put a row in part-<id / n>.parquet, so that an update rewrites little", toNumber)
    .option(
      "--tag-columns <a,b,c>",
      "tags that get a column (default: created_by,source,locale,bot,review_requested,hashtags)",
      toList,
    )
    .option("--discussions", "add the comments on each changeset")
    .option("--geometry", "write GeoParquet, with each changeset's box as its geometry")
    .option("--derive <a,b>", "add cleaned-up columns: editor, hashtags, imagery, country, or all", toList)
    .option("--since <time>", "only changesets created at or after this time")
    .option("--until <time>", "only changesets created before this time")
    .option("--bbox <w,s,e,n>", "only changesets whose box intersects this one", toBox);
  withFlags(command, ["area"])
    .option("--country <DE,AT>", "only changesets in these countries, by ISO 3166-1 alpha-2 code", toList)
    .addOption(
      choice("--on-error <action>", "what an invalid record does; skip writes it to _rejected.jsonl", ["fail", "skip"]),
    );
  return withFlags(command, ["keepUser", "compression", "compressionLevel"]);
}

/** The last box wins, so that a script can override its own default. */
function toBox(text: string, earlier?: number[]): number[] {
  const box = toList(text).map(toNumber);
  if (earlier && String(earlier) !== String(box))
    console.error(
      `warning: --bbox ${earlier} is ignored, because only the last box is used; --area takes several places`,
    );
  return box;
}

/** With neither flag, the command decides by where the input is. */
export function withSeekFlags(command: Command): Command {
  return command
    .option(
      "--assume-sorted",
      "the input is sorted by creation time: read only the part for --since and --until (default for a dump on planet.openstreetmap.org)",
    )
    .option("--no-assume-sorted", "always read the whole input");
}
