import { Command } from "commander";
import { FILE_FORMATS } from "../dataset/layout.js";
import { CONVERSION_FLAGS, choice, splitPaths, withFlags, withRecordFlags } from "./flags.js";
import { type ReportFlags, reportConversion } from "./summary.js";

const EXAMPLES = `
Examples:
  osm-changesets records sales.csv sales/
  osm-changesets records 'events/*.jsonl.gz' out/ --schema events.json
  osm-changesets records planet-notes.osn.bz2 notes/ --row-tag note
  osm-changesets records 'data/*.xml' out/ --row-tag book --schema book.json --format csv --source-column file`;

export function recordsCommand(signal: AbortSignal): Command {
  const command = new Command("records")
    .summary("convert JSON, CSV or any repeated XML element to a table")
    .description("Convert JSON Lines, JSON, CSV, or every XML element of one name, to rows with Spark's types.")
    .usage("[options] <input...> <folder>")
    .argument("<paths...>", "inputs (files, globs, folders, URLs, or - for stdin), then the output folder")
    .option("--schema <file>", "Spark's StructType JSON, as the schema command prints it (default: infer it first)")
    .addOption(choice("--format <format>", "the format of the output files", FILE_FORMATS))
    .option("--partition-by <column>", "one folder for each value of this column")
    .option("--source-column <name>", "add a column for the file that each row came from")
    .addHelpText("after", EXAMPLES);
  return withFlags(withRecordFlags(command), ["rawCsv", "compression", "compressionLevel", ...CONVERSION_FLAGS]).action(
    async (paths: string[], flags: ReportFlags) => {
      const { inputs, folder } = splitPaths(paths);
      const { records } = await import("../tables/records/records.js");
      await reportConversion(folder, flags, signal, (options) => records(inputs, folder, options));
    },
  );
}
