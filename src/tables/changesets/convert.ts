import { z } from "zod";
import { failure } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import type { Summary } from "../../pipeline/api-types.js";
import { type RunOptions, runOptionsSchema } from "../../pipeline/options.js";
import { isOrcSource, readAnyOrc, withRangesForOrc } from "../../pipeline/orc/sniff.js";
import { type Conversion, type Input, runConversion } from "../../pipeline/run.js";
import { runShard, type ShardOptions } from "../../pipeline/shards/run.js";
import { openXmlShard } from "../../pipeline/shards/xml.js";
import { originOf, readInParallel } from "../../pipeline/slices/parallel.js";
import type { ConvertOptions } from "./api-types.js";
import { IN_ROOT } from "./document-kind.js";
import { type Engine, engineSchema, type TableOptions, tableOptionsSchema } from "./options.js";
import { type ChangesetPool, createPool } from "./pool.js";
import { type ChangesetResult, rowsIn, stageChangesets } from "./stage.js";
import { checkColumnNames } from "./table.js";

const convertOptionsSchema = z.strictObject({
  ...tableOptionsSchema.shape,
  ...runOptionsSchema.shape,
  engine: engineSchema,
});

/**
 * Converts changeset XML, or the osm-pds table of changesets in ORC, to a Parquet dataset in `folder`, replacing the one that is there.
 * If it fails or is aborted, the folder stays as it was.
 *
 * @param input a path, glob, folder, http(s) URL or `-`, or several of them
 */
export async function convert(
  input: string | readonly string[],
  folder: string,
  options: ConvertOptions = {},
): Promise<Summary> {
  const { table, run, engine } = parseConvertOptions(options);
  if (run.shard && engine === "reference")
    throw failure("usage", "--shard needs the fast engine: the reference engine reads front to back");
  const pool = createPool(run.threads, run.signal);
  try {
    if (engine === "fast") pool.warm(1);
    if (run.shard) return await convertShard([input].flat(), folder, pool, table, { ...run, shard: run.shard });
    const conversion = changesetConversion(pool, table, run, engine);
    return await runConversion([input].flat(), folder, withRangesForOrc([input].flat(), run), conversion);
  } finally {
    await pool.close();
  }
}

export function changesetConversion(
  pool: ChangesetPool,
  table: TableOptions,
  run: RunOptions,
  engine: Engine = "fast",
): Conversion {
  const readXml = (input: Input): AsyncIterable<ChangesetResult> =>
    engine === "fast" ? readFast(input, pool, table, run) : readByReference(input, table, run);
  return {
    command: "convert",
    table: "changesets",
    options: table,
    async stage(input, output) {
      const warnings = new Set<string>();
      const results = readAnyOrc(input, readXml, async function* (sniffed) {
        const { readOrcChangesets } = await import("./orc/read.js");
        yield* readOrcChangesets({ sniffed, input, run, warnings, transaction: output.transaction }, pool, table);
      });
      const staged = await stageChangesets(results, output, pool, table);
      return { ...staged, warnings: [...warnings, ...staged.warnings] };
    },
  };
}

function parseConvertOptions(options: unknown): {
  table: TableOptions;
  run: RunOptions;
  engine: Engine;
} {
  const { engine } = parseOptions(convertOptionsSchema, options);
  const table = parseOptions(tableOptionsSchema, options);
  checkColumnNames(table);
  return { table, engine, run: parseOptions(runOptionsSchema, options) };
}

function convertShard(
  locations: readonly string[],
  folder: string,
  pool: ChangesetPool,
  options: TableOptions,
  run: ShardOptions,
): Promise<Summary> {
  return runShard(locations, folder, run, {
    table: "changesets",
    options,
    open: async (input) =>
      (await isOrcSource(input.source))
        ? (await import("./orc/read.js")).openChangesetShard(input, run, pool, options)
        : openXmlShard(input, run, {
            run: (job) => pool.run("convert", { job, options }),
            guess: IN_ROOT,
            rowsIn: ({ batches }) => rowsIn(batches),
          }),
  });
}

function readFast(
  { sources, read }: Input,
  pool: ChangesetPool,
  options: TableOptions,
  { threads, sliceBytes }: RunOptions,
): AsyncIterable<ChangesetResult> {
  return readInParallel(sources, {
    read,
    threads,
    sliceBytes,
    guessPlace: () => IN_ROOT,
    run: (job) => pool.run("convert", { job, options }),
  });
}

/** unbzip2-stream, sax and zod on this thread: no kernel, no slice and no guess. */
async function* readByReference(
  { sources, read }: Input,
  options: TableOptions,
  { signal }: RunOptions,
): AsyncIterable<ChangesetResult> {
  // Loaded only here, to keep the fast engine's main thread light.
  const [{ ReferenceDecoder }, { readSerially }, { encodingCollector }] = await Promise.all([
    import("../../formats/bzip2/reference-decoder.js"),
    import("../../pipeline/slices/serial.js"),
    import("./encode.js"),
  ]);
  const consumer = encodingCollector(options);
  const decoder = new ReferenceDecoder();
  for (const source of sources)
    yield* readSerially(originOf(source), read(source), { consumer, signal, decoder: () => decoder });
  yield { output: consumer.take(), rejections: [], documents: [] };
}
