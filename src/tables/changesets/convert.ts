import { z } from "zod";
import { resolveAges } from "../../base/duration.js";
import { parseOptions } from "../../base/options.js";
import type { Summary } from "../../pipeline/api-types.js";
import { runOptionsSchema } from "../../pipeline/options.js";
import { withRangesForOrc } from "../../pipeline/orc/sniff.js";
import { type Conversion, runConversion } from "../../pipeline/run.js";
import type { ConvertOptions } from "./api-types.js";
import { givenAreaShape, loadArea } from "./area/option.js";
import { engineSchema, type TableOptions, tableOptionsOf, tableShape } from "./options.js";
import { type ChangesetPool, createPool } from "./pool.js";
import { convertShard, type ReadingOptions, stageInputs } from "./reading/readers.js";
import { checkSeekOptions, maySeek, seekShape } from "./reading/seek/plan.js";
import { findDataset, webDatasetAfter } from "./stored/find.js";
import { checkColumnNames } from "./table.js";

const optionsSchema = z.strictObject({
  ...tableShape,
  ...runOptionsSchema.shape,
  ...seekShape,
  ...givenAreaShape,
  engine: engineSchema,
} satisfies Record<keyof ConvertOptions, z.ZodType>);

/**
 * Converts changeset XML, the osm-pds table in ORC, or another dataset, to a Parquet dataset in `folder`. It replaces
 * any dataset that is already there. If it fails or is aborted, the folder is unchanged.
 *
 * @param input a path, glob, folder, http(s) URL or `-`, or several of them
 */
export async function convert(
  input: string | readonly string[],
  folder: string,
  options: ConvertOptions = {},
): Promise<Summary> {
  const locations = [input].flat();
  // Shards and --if-changed compare their options with those of another run.
  const run = parseOptions(optionsSchema, options.shard || options.ifChanged ? options : resolveAges(options));
  checkSeekOptions(run);
  const pool = createPool(run.threads, run.signal);
  try {
    // Reading a large area takes a while, so a second worker can start during that time.
    if (run.engine === "fast") pool.warm(run.area ? 2 : 1);
    const table = tableOptionsOf({ ...run, area: await loadArea(run) });
    checkColumnNames(table);
    const fromDataset = async (location: string): Promise<Summary> =>
      (await import("./stored/source.js")).convertDataset(location, folder, pool, table, run);
    const dataset = await findDataset(locations, { ...run, output: folder });
    if (dataset) return await fromDataset(dataset);
    if (run.shard) return await convertShard(locations, folder, pool, table, { ...run, shard: run.shard });
    const conversion = changesetConversion(pool, table, run);
    return await runConversion(locations, folder, withRangesForOrc(locations, run), conversion).catch((error) =>
      webDatasetAfter(error, locations, run).then(fromDataset),
    );
  } finally {
    await pool.close();
  }
}

export function changesetConversion(pool: ChangesetPool, table: TableOptions, run: ReadingOptions): Conversion {
  const seeking = { ...run, since: table.since, until: table.until };
  return {
    command: "convert",
    table: "changesets",
    options: table,
    maySeek: (location) => maySeek(location, seeking),
    stage: (input, output) => stageInputs(input, output, pool, table, seeking),
  };
}
