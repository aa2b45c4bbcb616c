import { Command } from "commander";
import { FILE_FORMATS } from "../dataset/layout.js";
import { splitPaths } from "./arguments.js";
import { COMPRESSION_FLAGS, choice, flag, NETWORK_FLAGS, RUN_FLAGS, withFlags } from "./flags.js";
import { recordFlags } from "./record-flags.js";
import { type PrintFlags, runWithSummary } from "./summary.js";

const EXAMPLES = `
Examples:
  osm-changesets records sales.csv sales/
  osm-changesets records 'events/*.jsonl.gz' out/ --schema events.json
  osm-changesets records planet-notes.osn.bz2 notes/ --row-tag note
  osm-changesets records 'data/*.xml' out/ --row-tag book --schema book.json --format csv --source-column file`;

export function recordsCommand(signal: AbortSignal): Command {
  const command = new Command("records")
    .summary("convert JSON, CSV or any repeated XML element to a table")
    .description(
      "Convert JSON Lines, JSON, CSV, or every XML element of one name, to a table. Column types are inferred by Spark's rules.",
    )
    .usage("[options] <input...> <folder>")
    .argument("<paths...>", "inputs (files, globs, folders, URLs, or - for stdin), then the output folder")
    .addHelpText("after", EXAMPLES);
  const reading = recordFlags();
  const schema = flag(
    "--schema <file>",
    "use this schema, as the schema command prints it (default: infer the schema)",
  );
  return withFlags(command, {
    ...reading,
    Input: [schema, ...reading.Input, "md5"],
    Output: [
      choice("--format <format>", "the format of the output files", FILE_FORMATS),
      flag("--partition-by <column>", "write one folder for each value of this column"),
      flag("--source-column <name>", "add a column for the file that each row came from"),
      ...COMPRESSION_FLAGS,
      "rawCsv",
      "overwrite",
      "ifChanged",
    ],
    Network: NETWORK_FLAGS,
    Other: [...RUN_FLAGS, "sliceBytes"],
  }).action(async (paths: string[], flags: PrintFlags) => {
    const { inputs, folder } = splitPaths(paths);
    const { records } = await import("../tables/records/records.js");
    await runWithSummary(folder, flags, signal, (options) => records(inputs, folder, options));
  });
}
