import { Command } from "commander";
import { CONVERSION_FLAGS, choice, splitPaths, toList, toNumber, withFlags } from "./flags.js";
import { type ReportFlags, reportConversion } from "./summary.js";

const EXAMPLES = `
Examples:
  osm-changesets convert changesets-latest.osm.bz2 out/
  osm-changesets convert discussions-latest.osm.bz2 out/ --discussions --keep-user
  osm-changesets convert changesets-latest.osm.bz2 iceland/ --since 2020 --bbox=-25,63,-13,67 --geometry
  osm-changesets convert https://planet.openstreetmap.org/planet/changesets-latest.osm.bz2 out/ --if-changed`;

export function convertCommand(signal: AbortSignal): Command {
  const command = new Command("convert")
    .summary("convert changeset XML to a Parquet dataset")
    .description("Convert changeset XML (bzip2, gzip or plain) to a Parquet dataset. A run that fails changes nothing.")
    .usage("[options] <input...> <folder>")
    .argument("<paths...>", "inputs (files, globs, folders, http(s) URLs, or - for stdin), then the output folder")
    .addOption(
      choice("--partition-by <period>", "one file for each period of created_at, in UTC", ["year", "month", "none"]),
    )
    .option(
      "--tag-columns <a,b,c>",
      "tags that get a column (default: created_by,source,locale,bot,review_requested,hashtags)",
      toList,
    )
    .option("--discussions", "add the comments on each changeset")
    .option("--geometry", "write GeoParquet, with each changeset's box as its geometry")
    .option("--since <time>", "only changesets created at or after this time")
    .option("--until <time>", "only changesets created before this time")
    .option("--bbox <w,s,e,n>", "only changesets whose box intersects this one", (text) => toList(text).map(toNumber))
    .addOption(
      choice("--on-error <action>", "what an invalid record does; skip writes it to _rejected.jsonl", ["fail", "skip"]),
    )
    .addOption(
      choice("--engine <name>", "reference is a plain, slow reader, for a second opinion", ["fast", "reference"]),
    )
    .addHelpText("after", EXAMPLES);
  return withFlags(command, ["keepUser", "compression", "shard", ...CONVERSION_FLAGS]).action(
    async (paths: string[], flags: ReportFlags) => {
      const { inputs, folder } = splitPaths(paths);
      const { convert } = await import("../tables/changesets/convert.js");
      await reportConversion(folder, flags, signal, (options) => convert(inputs, folder, options));
    },
  );
}
