import { Command } from "commander";
import type { QueryOptions } from "../commands/query/query.js";
import { collect } from "./arguments.js";
import { showFetch } from "./fetch.js";
import { flag, NETWORK_FLAGS, SELECTION_FLAGS, withFlags } from "./flags.js";
import { type PrintFlags, printWarnings } from "./summary.js";

const FORMATS = ["csv", "jsonl", "table", "geojson", "markdown"];
const EXAMPLES = `
Examples:
  osm-changesets query out/ --area ghent.geojson --since 7d
  osm-changesets query out/ "select opened_year, count(*) from changesets group by 1 order by 1"
  osm-changesets query out/ --file bots.sql --output bots.parquet
  osm-changesets query out/ --with elements=map/ "select count(*) from changesets c join elements e on e.changeset = c.id"`;

export function queryCommand(signal: AbortSignal): Command {
  const command = new Command("query")
    .summary("run SQL on a dataset, with DuckDB")
    .description("Run DuckDB SQL on a dataset, in UTC. Its table is named changesets, elements or records.")
    .argument("<folder>", "a dataset, in a folder or at an s3:// or http(s) URL")
    .argument(
      "[sql]",
      "the query, of which the last statement's result is shown (default: list the changesets, newest first)",
    )
    .addHelpText("after", EXAMPLES);
  return withFlags(command, {
    Input: [
      flag("--file <path>", "read the query from a file, or from standard input with -"),
      flag("--with <name=folder>", "add another dataset as a table; may be repeated", collect),
    ],
    Selection: SELECTION_FLAGS,
    Output: [
      flag("--output <file>", "write the result to a .parquet, .csv, .jsonl, .geojson or .md file"),
      flag("--format <format>", "by default, table on a terminal and csv elsewhere").choices(FORMATS),
      flag("--no-header", "leave out the names of the columns, in csv and table"),
      "rawCsv",
    ],
    Network: NETWORK_FLAGS,
    Other: [flag("--quiet", "do not print progress or warnings")],
  }).action(async (folder: string, sql: string | undefined, options: QueryOptions & PrintFlags) => {
    const { query } = await import("../commands/query/query.js");
    const { warnings } = await query(folder, { ...options, sql, signal, watchFetch: showFetch(options.quiet) });
    if (!options.quiet) printWarnings(warnings);
  });
}
