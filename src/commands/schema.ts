// The three things that the `schema` command prints.

import { existsSync, statSync } from "node:fs";
import { hasCode, withAdvice } from "../base/errors.js";
import { parseOptions } from "../base/options.js";
import { NoDataset, openDataset } from "../dataset/open.js";
import { extensionOf } from "../formats/tape/dialects.js";
import { runOptionsSchema } from "../pipeline/options.js";
import { ProgressMeter } from "../pipeline/progress.js";
import { locateSources } from "../storage/locate.js";
import { withStore } from "../storage/open-store.js";
import { hasScheme, isUrl, type SourceOptions } from "../storage/source.js";
import { storedOptions } from "../tables/changesets/options.js";
import { partitionFields, tableFields } from "../tables/changesets/table.js";
import { readingOptionsSchema } from "../tables/records/options.js";
import { Passes } from "../tables/records/passes.js";
import { toSparkSchema } from "../tables/records/spark-schema.js";
import { readEntities } from "../tables/records/xml/dtd-file.js";

export interface SchemaOptions extends SourceOptions {
  rowTag?: string;
  inputFormat?: string;
}

/** The schema of the changeset table or of a dataset. Undefined if the locations are inputs to infer one from. */
export async function storedSchema(locations: readonly string[], options: SchemaOptions): Promise<object | undefined> {
  if (options.rowTag !== undefined || options.inputFormat !== undefined || locations.length > 1) return undefined;
  if (locations.length === 0) return changesetSchema();
  const [location] = locations;
  if (!mayBeDataset(location)) return undefined;
  try {
    const { columns, partitionColumns } = await withStore(location, options, openDataset);
    return toSparkSchema([...columns, ...partitionColumns]);
  } catch (error) {
    if (!(error instanceof NoDataset)) throw error;
    if (await holdsRecords(location, options)) return undefined;
    throw withAdvice(error, "For a folder of XML, pass --row-tag; for JSON or CSV under other names, --input-format.");
  }
}

/** In a bucket, only a request can show whether a location is a folder or a file. */
function mayBeDataset(location: string): boolean {
  if (existsSync(location)) return statSync(location).isDirectory();
  if (location === "-" || isUrl(location) || /[*?[{]/.test(location)) return false;
  return hasScheme(location) || extensionOf(location) === undefined;
}

async function holdsRecords(location: string, options: SourceOptions): Promise<boolean> {
  const sources = await locateSources([location], options).catch((error) => {
    if (!hasCode(error, "input")) throw error;
    return [];
  });
  for (const source of sources) source.close();
  return sources.length > 0 && sources.every(({ label }) => label === location || extensionOf(label) !== undefined);
}

function changesetSchema(): object {
  const defaults = storedOptions({});
  return toSparkSchema([...tableFields(defaults), ...partitionFields(defaults)]);
}

export async function inferSchema(
  locations: readonly string[],
  given: object,
): Promise<{ schema: object; warnings: string[] }> {
  const options = parseOptions(readingOptionsSchema, given);
  const run = parseOptions(runOptionsSchema, given);
  const definitions = options.entities === undefined ? undefined : await readEntities(options.entities, run);
  const skipped: string[] = [];
  const sources = await locateSources(locations, { ...run, onWarning: (warning) => skipped.push(warning) });
  const meter = new ProgressMeter(sources, run.onProgress);
  const passes = new Passes(run);
  try {
    const { fields, warnings, notes } = await passes.infer(
      { sources, read: (source) => meter.count(source.read()) },
      { ...options, definitions },
      false,
    );
    return { schema: toSparkSchema(fields), warnings: [...skipped, ...notes, ...warnings] };
  } finally {
    for (const source of sources) source.close();
    await passes.close();
  }
}
