import { existsSync, statSync } from "node:fs";
import { Command } from "commander";
import { failure, withAdvice } from "../base/errors.js";
import type { SourceOptions } from "../storage/source.js";
import { withFlags, withXmlFlags } from "./flags.js";
import { describeProgress, withProgress } from "./progress.js";
import { printJson, printWarnings, type ReportFlags } from "./summary.js";

const EXAMPLES = `
Examples:
  osm-changesets schema 'data/*.xml' --row-tag book --sampling-ratio 0.1 > book.json
  osm-changesets schema out/        the schema of a dataset
  osm-changesets schema             that of the changeset table`;

export function schemaCommand(signal: AbortSignal): Command {
  const command = new Command("schema")
    .summary("print the schema of XML records or of a dataset")
    .description("Print a schema as Spark's StructType JSON. With --row-tag, it is inferred from XML by Spark's rules.")
    .argument("[inputs...]", "XML inputs with --row-tag; otherwise a dataset, or nothing")
    .addHelpText("after", EXAMPLES);
  return withFlags(withXmlFlags(command), [
    "threads",
    "timeout",
    "retries",
    "signRequest",
    "json",
    "quiet",
    "sliceBytes",
  ]).action(async (inputs: string[], { quiet, ...options }: ReportFlags & SourceOptions & { rowTag?: string }) => {
    const { changesetSchema, datasetSchema, inferSchema } = await import("../commands/schema.js");
    if (options.rowTag !== undefined) {
      const { schema, warnings } = await withProgress(quiet, describeProgress, (onProgress) =>
        inferSchema(inputs, { ...options, signal, onProgress }),
      );
      if (!quiet) printWarnings(warnings);
      return printJson(schema, 2);
    }
    if (inputs.length === 0) return printJson(changesetSchema(), 2);
    const [folder] = inputs;
    const looksLikeXml =
      inputs.length > 1 || (existsSync(folder) ? !statSync(folder).isDirectory() : /[*?]|^-$|:\/\//.test(folder));
    if (looksLikeXml) throw failure("usage", "to infer a schema from XML, name the element of a row with --row-tag");
    const schema = await datasetSchema(folder, { ...options, signal }).catch((error) => {
      throw withAdvice(error, "For a folder of XML, pass --row-tag.");
    });
    printJson(schema, 2);
  });
}
