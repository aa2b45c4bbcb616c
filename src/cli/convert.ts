import { Command } from "commander";
import { startWorkerEarly } from "../tables/changesets/pool.js";
import { CONVERSION_FLAGS, choice, splitPaths, withFlags } from "./flags.js";
import { type ReportFlags, reportConversion } from "./summary.js";
import { withSeekFlags, withTableFlags } from "./table-flags.js";

const EXAMPLES = `
Examples:
  osm-changesets convert changesets-latest.osm.bz2 out/
  osm-changesets convert discussions-latest.osm.bz2 out/ --discussions --keep-user
  osm-changesets convert changesets-latest.osm.bz2 iceland/ --since 2020 --bbox=-25,63,-13,67 --geometry
  osm-changesets convert changesets-latest.osm.bz2 nairobi/ --area nairobi.geojson
  osm-changesets convert changesets-latest.osm.bz2 recent/ --since 2026-11 --assume-sorted
  osm-changesets convert https://planet.openstreetmap.org/planet/changesets-latest.osm.bz2 recent/ --since 2026-11
  osm-changesets convert https://planet.openstreetmap.org/planet/changesets-latest.osm.bz2 out/ --if-changed`;

export function convertCommand(signal: AbortSignal): Command {
  const command = new Command("convert")
    .summary("convert the changeset dump to a Parquet dataset")
    .description(
      "Convert changeset XML (bzip2, gzip or plain), or the osm-pds table in ORC, to a Parquet dataset. A run that fails changes nothing.",
    )
    .usage("[options] <input...> <folder>")
    .argument(
      "<paths...>",
      "inputs (files, globs, folders, URLs, or - for stdin), then the output folder; both may be s3://",
    )
    .addHelpText("after", EXAMPLES);
  withSeekFlags(withTableFlags(command)).addOption(
    choice("--engine <name>", "reference is a plain, slow reader, for a second opinion", ["fast", "reference"]),
  );
  return withFlags(command, ["shard", ...CONVERSION_FLAGS]).action(async (paths: string[], flags: ReportFlags) => {
    const { inputs, folder } = splitPaths(paths);
    startWorkerEarly();
    const { convert } = await import("../tables/changesets/convert.js");
    await reportConversion(folder, flags, signal, (options) => convert(inputs, folder, options));
  });
}
