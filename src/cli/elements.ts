import { Command, Option } from "commander";
import { CONVERSION_FLAGS, toList, toNumber, withFlags } from "./flags.js";
import { type ReportFlags, reportConversion } from "./summary.js";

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
    .option("--types <node,way,relation>", "only these types", toList)
    .option("--columns <a,b>", "only these columns", toList)
    .option("--geometry", "write GeoParquet: points for nodes, lines for ways")
    // Lets tests fill a file with little data.
    .addOption(new Option("--roll-bytes <n>").argParser(toNumber).hideHelp())
    .addHelpText("after", EXAMPLES);
  return withFlags(command, ["keepUser", "compression", "compressionLevel", "shard", ...CONVERSION_FLAGS]).action(
    async (input: string, folder: string, flags: ReportFlags) => {
      const { elements } = await import("../tables/elements/elements.js");
      await reportConversion(folder, flags, signal, (options) => elements(input, folder, options));
    },
  );
}
