import { Command } from "commander";
import { type Flag, RUN_FLAGS, unlisted, withFlags } from "./flags.js";
import { type PrintFlags, runWithSummary } from "./summary.js";

const EXAMPLES = `
Examples:
  osm-changesets convert changesets.osm.bz2 out/ --shard 0/2
  osm-changesets convert changesets.osm.bz2 out/ --shard 1/2
  osm-changesets merge-shards out/`;

export function mergeShardsCommand(signal: AbortSignal): Command {
  const command = new Command("merge-shards")
    .summary("join the parts that were converted with --shard")
    .description("Check that all shards are present and fit together, then join them into the dataset.")
    .argument("<folder>", "the output folder that the shards were given")
    .addHelpText("after", EXAMPLES);
  const network: Flag[] = ["timeout", "retries", "connections", "sse", "sseKmsKeyId", ...unlisted("signRequest")];
  return withFlags(command, { Output: ["overwrite"], Network: network, Other: RUN_FLAGS }).action(
    async (folder: string, flags: PrintFlags) => {
      const { mergeShards } = await import("../commands/merge-shards.js");
      await runWithSummary(folder, flags, signal, (options) => mergeShards(folder, options));
    },
  );
}
