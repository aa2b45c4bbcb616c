// The three things that the `schema` command prints.

import { parseOptions } from "../base/options.js";
import { openDataset } from "../dataset/open.js";
import { runOptionsSchema } from "../pipeline/options.js";
import { ProgressMeter } from "../pipeline/progress.js";
import { locateSources } from "../storage/locate.js";
import { withStore } from "../storage/open-store.js";
import type { SourceOptions } from "../storage/source.js";
import { tableOptionsSchema } from "../tables/changesets/options.js";
import { partitionFields, tableFields } from "../tables/changesets/table.js";
import { readingOptionsSchema } from "../tables/records/options.js";
import { Passes } from "../tables/records/passes.js";
import { toSparkSchema } from "../tables/records/spark-schema.js";
import { readEntities } from "../tables/records/xml/dtd-file.js";

export function changesetSchema(): object {
  const defaults = tableOptionsSchema.parse({});
  return toSparkSchema([...tableFields(defaults), ...partitionFields(defaults)]);
}

export async function datasetSchema(folder: string, access: SourceOptions): Promise<object> {
  const { columns, partitionColumns } = await withStore(folder, access, openDataset);
  return toSparkSchema([...columns, ...partitionColumns]);
}

export async function inferSchema(
  locations: readonly string[],
  given: object,
): Promise<{ schema: object; warnings: string[] }> {
  const options = parseOptions(readingOptionsSchema, given);
  const run = parseOptions(runOptionsSchema, given);
  const definitions = options.entities === undefined ? undefined : await readEntities(options.entities);
  const sources = await locateSources(locations, run);
  const meter = new ProgressMeter(sources, run.onProgress);
  const passes = new Passes(run);
  try {
    const { fields, warnings, notes } = await passes.infer(
      { sources, read: (source) => meter.count(source.read()) },
      { ...options, definitions },
      false,
    );
    return { schema: toSparkSchema(fields), warnings: [...notes, ...warnings] };
  } finally {
    for (const source of sources) source.close();
    await passes.close();
  }
}
