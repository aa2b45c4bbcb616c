import { Command } from "commander";
import type { SchemaOptions } from "../commands/schema.js";
import { DOWNLOAD_FLAGS, RUN_FLAGS, withFlags } from "./flags.js";
import { describeProgress, withProgress } from "./progress.js";
import { recordFlags } from "./record-flags.js";
import { type PrintFlags, printJson, printWarnings } from "./summary.js";

const EXAMPLES = `
Examples:
  osm-changesets schema 'events/*.jsonl.gz' --sampling-ratio 0.1 > events.json
  osm-changesets schema 'data/*.xml' --row-tag book > book.json
  osm-changesets schema out/        the schema of a dataset
  osm-changesets schema             the schema of the changeset table`;

export function schemaCommand(signal: AbortSignal): Command {
  const command = new Command("schema")
    .summary("print the schema of JSON, CSV or XML, or of a dataset")
    .description("Print a schema as Spark's StructType JSON. For JSON, CSV or XML, it is inferred by Spark's rules.")
    .argument(
      "[inputs...]",
      "files, globs, folders, URLs or - for stdin, or one dataset (default: the changeset table)",
    )
    .addHelpText("after", EXAMPLES);
  return withFlags(command, {
    ...recordFlags(),
    Network: DOWNLOAD_FLAGS,
    Other: [...RUN_FLAGS, "sliceBytes"],
  }).action(async (inputs: string[], { quiet, ...flags }: PrintFlags & SchemaOptions) => {
    const { inferSchema, storedSchema } = await import("../commands/schema.js");
    const options = { ...flags, signal };
    const stored = await storedSchema(inputs, options);
    if (stored) return printJson(stored, 2);
    const { schema, warnings } = await withProgress(quiet, describeProgress, (onProgress) =>
      inferSchema(inputs, { ...options, onProgress }),
    );
    if (!quiet) printWarnings(warnings);
    printJson(schema, 2);
  });
}
