import { Command } from "commander";
import { toList } from "./arguments.js";
import { COMPRESSION_FLAGS, flag, NETWORK_FLAGS, RUN_FLAGS, testFlag, withFlags } from "./flags.js";
import { type PrintFlags, runWithSummary } from "./summary.js";

const EXAMPLES = `
Examples:
  osm-changesets elements region.osm.pbf map/
  osm-changesets elements region.osm.pbf roads/ --types way --columns id,tags --geometry
  osm-changesets elements planet-latest.orc map/ --geometry`;

export function elementsCommand(signal: AbortSignal): Command {
  const command = new Command("elements")
    .summary("convert the nodes, ways and relations of a PBF or ORC file")
    .description("Convert the nodes, ways and relations of an OSM PBF file, or an osm-pds table in ORC, to Parquet.")
    .argument("<input>", "a file, an http(s) URL, or - for stdin")
    .argument("<folder>", "the output folder")
    .addHelpText("after", EXAMPLES);
  return withFlags(command, {
    Selection: [flag("--types <node,way,relation>", "keep only these types of element", toList)],
    Column: [
      flag("--columns <a,b>", "write only these columns", toList),
      flag("--geometry", "write GeoParquet, with points for nodes and lines for ways"),
      "keepUser",
    ],
    Output: [...COMPRESSION_FLAGS, "overwrite", "ifChanged"],
    Network: NETWORK_FLAGS,
    Other: [...RUN_FLAGS, "md5", "shard", "sliceBytes", testFlag("--roll-bytes")],
  }).action(async (input: string, folder: string, flags: PrintFlags) => {
    const { elements } = await import("../tables/elements/elements.js");
    await runWithSummary(folder, flags, signal, (options) => elements(input, folder, options));
  });
}
