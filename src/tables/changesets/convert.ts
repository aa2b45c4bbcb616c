import { z } from "zod";
import { failure } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import type { Summary } from "../../pipeline/api-types.js";
import { type RunOptions, runOptionsSchema } from "../../pipeline/options.js";
import { isOrcSource, readAnyOrc, withoutEmptyOrcParts, withRangesForOrc } from "../../pipeline/orc/sniff.js";
import { type Conversion, type Input, runConversion } from "../../pipeline/run.js";
import { runShard, type ShardedConversion, type ShardOptions } from "../../pipeline/shards/run.js";
import { openXmlShard } from "../../pipeline/shards/xml.js";
import { originOf, readInParallel } from "../../pipeline/slices/parallel.js";
import { readPart } from "../../pipeline/slices/part.js";
import type { ConvertOptions } from "./api-types.js";
import { givenAreaShape, loadArea } from "./area/option.js";
import { type Engine, engineSchema, type TableOptions, tableOptionsSchema } from "./options.js";
import { type ChangesetPool, createPool } from "./pool.js";
import { IN_ROOT } from "./reading/document-kind.js";
import { hasPeriod } from "./reading/seek/order.js";
import { checkSeekOptions, maySeek, planReading, type SeekOptions, seekShape } from "./reading/seek/plan.js";
import { type Steps, stagePeriod } from "./reading/seek/stage.js";
import { checkColumnNames } from "./table.js";
import { type ChangesetResult, rowsIn, stageChangesets } from "./writing/stage.js";

const convertOptionsSchema = z.strictObject({
  ...tableOptionsSchema.shape,
  ...runOptionsSchema.shape,
  ...seekShape,
  ...givenAreaShape,
  engine: engineSchema,
});

type ChangesetRunOptions = RunOptions & Pick<SeekOptions, "assumeSorted">;

/**
 * Converts changeset XML, or the osm-pds table of changesets in ORC, to a Parquet dataset in `folder`. It replaces any
 * dataset that is already there. If it fails or is aborted, the folder is unchanged.
 *
 * @param input a path, glob, folder, http(s) URL or `-`, or several of them
 */
export async function convert(
  input: string | readonly string[],
  folder: string,
  options: ConvertOptions = {},
): Promise<Summary> {
  const given = parseOptions(convertOptionsSchema, options);
  const { engine, assumeSorted } = given;
  checkSeekOptions(given);
  const run = { ...parseOptions(runOptionsSchema, options), assumeSorted };
  if (run.shard && engine === "reference")
    throw failure("usage", "--shard needs the fast engine: the reference engine can read only from start to end");
  const locations = [input].flat();
  const pool = createPool(run.threads, run.signal);
  try {
    // Reading a large area takes a while, so a second worker can start during that time.
    if (engine === "fast") pool.warm(given.area ? 2 : 1);
    const table = parseOptions(tableOptionsSchema, { ...options, area: await loadArea(given) });
    checkColumnNames(table);
    if (run.shard) return await convertShard(locations, folder, pool, table, { ...run, shard: run.shard });
    const conversion = changesetConversion(pool, table, run, engine);
    const reading = withRangesForOrc(locations, run);
    reading.ranged ||= locations.some((location) => maySeek(location, { ...table, ...run, engine }));
    return await runConversion(locations, folder, reading, conversion);
  } finally {
    await pool.close();
  }
}

export function changesetConversion(
  pool: ChangesetPool,
  table: TableOptions,
  run: ChangesetRunOptions,
  engine: Engine = "fast",
): Conversion {
  const seeking: SeekOptions = { ...table, ...run, engine };
  const readXml = (input: Input): AsyncIterable<ChangesetResult> =>
    engine === "fast" ? readFast(input, pool, table, run) : readByReference(input, table, run);
  return {
    command: "convert",
    table: "changesets",
    options: table,
    maySeek: ({ label }) => maySeek(label, seeking),
    async stage(all, output) {
      const warnings = new Set<string>();
      const input = { ...all, sources: await withoutEmptyOrcParts(all.sources, (warning) => warnings.add(warning)) };
      const steps: Steps = {
        readWhole: (some) =>
          readAnyOrc(some, readXml, async function* (sniffed) {
            const { readOrcChangesets } = await import("./reading/orc/read.js");
            yield* readOrcChangesets({ sniffed, input, run, warnings, transaction: output.transaction }, pool, table);
          }),
        readPart: (source, part) =>
          readPart(source, part, {
            threads: run.threads,
            sliceBytes: run.sliceBytes,
            meter: input.meter,
            guess: IN_ROOT,
            run: (job) => pool.run("convert", { job, options: table }),
          }).results,
        stage: (results) => stageChangesets(results, output, pool, table),
      };
      const staged = await (hasPeriod(table)
        ? stagePeriod(input, output, seeking, steps)
        : steps.stage(steps.readWhole(input)));
      return { ...staged, warnings: [...warnings, ...staged.warnings] };
    },
  };
}

function convertShard(
  locations: readonly string[],
  folder: string,
  pool: ChangesetPool,
  options: TableOptions,
  run: ShardOptions & ChangesetRunOptions,
): Promise<Summary> {
  const narrow: ShardedConversion["narrow"] = async (source, meter) => {
    const { parts, warnings } = await planReading([source], { ...options, ...run }, meter);
    return { part: parts.get(source), warnings };
  };
  return runShard(locations, folder, run, {
    table: "changesets",
    options,
    narrow: hasPeriod(options) ? narrow : undefined,
    open: async (input) =>
      (await isOrcSource(input.source))
        ? (await import("./reading/orc/read.js")).openChangesetShard(input, run, pool, options)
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

/**
 * Reads with unbzip2-stream, sax and zod on this thread. It uses no kernels, and does not split the input into slices.
 */
async function* readByReference(
  { sources, read }: Input,
  options: TableOptions,
  { signal }: RunOptions,
): AsyncIterable<ChangesetResult> {
  // Loaded only here, to keep the fast engine's main thread light.
  const [{ ReferenceDecoder }, { readSerially }, { encodingCollector }] = await Promise.all([
    import("../../formats/bzip2/reference-decoder.js"),
    import("../../pipeline/slices/serial.js"),
    import("./writing/encode.js"),
  ]);
  const consumer = encodingCollector(options);
  const decoder = new ReferenceDecoder();
  for (const source of sources)
    yield* readSerially(originOf(source), read(source), { consumer, signal, decoder: () => decoder });
  yield { output: consumer.take(), rejections: [], documents: [] };
}
