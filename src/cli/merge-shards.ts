import { Command } from "commander";
import { BUCKET_FLAGS, withFlags } from "./flags.js";
import { type ReportFlags, reportConversion } from "./summary.js";

const EXAMPLES = `
Examples:
  osm-changesets convert changesets.osm.bz2 out/ --shard 0/2
  osm-changesets convert changesets.osm.bz2 out/ --shard 1/2
  osm-changesets merge-shards out/`;

export function mergeShardsCommand(signal: AbortSignal): Command {
  const command = new Command("merge-shards")
    .summary("join what --shard runs have staged, and commit it")
    .description("Check that all shards are there and fit together, then join them into the dataset.")
    .argument("<folder>", "the output folder that the shards were given")
    .addHelpText("after", EXAMPLES);
  return withFlags(command, ["threads", "overwrite", "timeout", "retries", ...BUCKET_FLAGS, "json", "quiet"]).action(
    async (folder: string, flags: ReportFlags) => {
      const { mergeShards } = await import("../commands/merge-shards.js");
      await reportConversion(folder, flags, signal, (options) => mergeShards(folder, options));
    },
  );
}
