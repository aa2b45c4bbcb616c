import { Command } from "commander";
import type { ConvertOptions } from "../tables/changesets/api-types.js";
import { ENGINES } from "../tables/changesets/option-entries.js";
import { startWorkerEarly } from "../tables/changesets/pool.js";
import { splitPaths } from "./arguments.js";
import { choice, NETWORK_FLAGS, RUN_FLAGS, TABLE_FLAGS, withFlags } from "./flags.js";
import { type PrintFlags, runWithSummary } from "./summary.js";

const EXAMPLES = `
Examples:
  osm-changesets convert changesets-latest.osm.bz2 out/
  osm-changesets convert discussions-latest.osm.bz2 out/ --discussions --keep-user
  osm-changesets convert changesets-latest.osm.bz2 iceland/ --since 2020 --bbox=-25,63,-13,67 --geometry
  osm-changesets convert planet/ nairobi/ --area nairobi.geojson --derive all
  osm-changesets convert changesets-latest.osm.bz2 recent/ --since 2026-11 --assume-sorted
  osm-changesets convert https://planet.openstreetmap.org/planet/changesets-latest.osm.bz2 recent/ --since 2026-11
  osm-changesets convert https://planet.openstreetmap.org/planet/changesets-latest.osm.bz2 out/ --if-changed`;

export function convertCommand(signal: AbortSignal): Command {
  const command = new Command("convert")
    .summary("convert the changeset dump to a Parquet dataset")
    .description(
      "Convert changeset XML (bzip2, gzip or plain), the osm-pds table in ORC, or another dataset, to a Parquet dataset. If the run fails, the output folder keeps its previous dataset.",
    )
    .usage("[options] <input...> <folder>")
    .argument(
      "<paths...>",
      "inputs (files, globs, folders, URLs, one dataset, or - for stdin), then the output folder; both may be s3:// URLs",
    )
    .addHelpText("after", EXAMPLES);
  const engine = choice("--engine <name>", "reference is a simple, slow reader, to cross-check the result", ENGINES);
  return withFlags(command, {
    ...TABLE_FLAGS,
    Output: [...TABLE_FLAGS.Output, "ifChanged"],
    Input: [...TABLE_FLAGS.Input, "md5", engine],
    Network: NETWORK_FLAGS,
    Other: [...RUN_FLAGS, "shard", "sliceBytes"],
  }).action(async (paths: string[], flags: ConvertOptions & PrintFlags) => {
    const { inputs, folder } = splitPaths(paths);
    startWorkerEarly();
    const { convert } = await import("../tables/changesets/convert.js");
    await runWithSummary(folder, flags, signal, (options) => convert(inputs, folder, options));
  });
}
