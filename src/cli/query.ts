import { Command, Option } from "commander";
import type { QueryOptions } from "../commands/query/query.js";
import { showFetch } from "./fetch.js";
import { BUCKET_FLAGS, collect, withFlags } from "./flags.js";

const EXAMPLES = `
Examples:
  osm-changesets query out/ "select opened_year, count(*) from changesets group by 1 order by 1"
  osm-changesets query out/ --file bots.sql --output bots.parquet
  osm-changesets query out/ --with elements=map/ "select count(*) from changesets c join elements e on e.changeset = c.id"`;

export function queryCommand(signal: AbortSignal): Command {
  const command = new Command("query")
    .summary("run SQL on a dataset, with DuckDB")
    .description("Run DuckDB SQL on a dataset, in UTC. Its table is named changesets, elements or records.")
    .argument("<folder>", "a dataset, in a folder or at s3://BUCKET/PREFIX")
    .argument("[sql]", "the query; of several statements, the last one's result is shown")
    .option("--file <path>", "read the query from a file")
    .addOption(
      new Option("--format <format>", "default: table on a terminal, else csv").choices(["csv", "jsonl", "table"]),
    )
    .option("--output <file>", "write a .parquet, .csv or .jsonl file, whole or not at all")
    .option("--with <name=folder>", "add another dataset as a table; may be repeated", collect)
    .option("--quiet", "do not tell of fetching a bucket's files into the local copy")
    .addHelpText("after", EXAMPLES);
  return withFlags(command, ["rawCsv", ...BUCKET_FLAGS]).action(
    async (folder: string, sql: string | undefined, options: QueryOptions) => {
      const { query } = await import("../commands/query/query.js");
      await query(folder, { ...options, sql, signal, watchFetch: showFetch(options.quiet) });
    },
  );
}
