// Chooses how an input is read: as ORC or as XML, by the fast engine or the reference engine, and whole, in part or as
// one shard.

import { failure } from "../../../base/errors.js";
import type { Summary } from "../../../pipeline/api-types.js";
import type { RunOptions } from "../../../pipeline/options.js";
import type { StripeJob } from "../../../pipeline/orc/job.js";
import { isOrcSource, readByFormat, withoutEmptyOrcParts } from "../../../pipeline/orc/sniff.js";
import type { Input, Output, StagedTable } from "../../../pipeline/run.js";
import { runShard, type ShardedConversion, type ShardOptions } from "../../../pipeline/shards/run.js";
import { openXmlShard } from "../../../pipeline/shards/xml.js";
import { originOf, readXmlInSlices } from "../../../pipeline/slices/parallel.js";
import { readPart } from "../../../pipeline/slices/part.js";
import type { Job } from "../../../pipeline/slices/protocol.js";
import type { TableOptions } from "../options.js";
import type { ChangesetPool } from "../pool.js";
import { type ChangesetResult, rowsIn, stageChangesets } from "../writing/stage.js";
import { IN_ROOT } from "./document-kind.js";
import { hasPeriod } from "./seek/order.js";
import { planReading, type SeekOptions } from "./seek/plan.js";
import { type Steps, stagePeriod } from "./seek/stage.js";

export type ReadingOptions = RunOptions & SeekOptions;

/** Reads the inputs, or only the part of them that has the selected period, and stages their changesets. */
export async function stageInputs(
  all: Input,
  output: Output,
  pool: ChangesetPool,
  table: TableOptions,
  run: ReadingOptions,
): Promise<StagedTable> {
  const { transaction, meter } = output;
  const warnings = new Set<string>();
  const input = { ...all, sources: await withoutEmptyOrcParts(all.sources, (warning) => warnings.add(warning)) };
  const { runSlice, runStripe } = jobsOn(pool, table);
  const slicing = { threads: run.threads, sliceBytes: run.sliceBytes, run: runSlice, guess: IN_ROOT };
  const readXml = (some: Input): AsyncIterable<ChangesetResult> =>
    run.engine === "reference"
      ? readByReference(some, table, run.signal)
      : readXmlInSlices(some.sources, { ...slicing, read: some.read });
  const steps: Steps = {
    readWhole: (some) =>
      readByFormat(some, readXml, async function* (sniffed) {
        const { readOrcChangesets } = await import("./orc/read.js");
        yield* readOrcChangesets({ sniffed, input, run, warnings, transaction }, table, runStripe);
      }),
    readPart: (source, part) => readPart(source, part, { ...slicing, meter }).results,
    stage: (results) => stageChangesets(results, output, pool, table),
  };
  const staged = await (hasPeriod(table)
    ? stagePeriod(input, output, run, steps)
    : steps.stage(steps.readWhole(input)));
  return { ...staged, warnings: [...warnings, ...staged.warnings] };
}

export function convertShard(
  locations: readonly string[],
  folder: string,
  pool: ChangesetPool,
  table: TableOptions,
  run: ShardOptions & SeekOptions,
): Promise<Summary> {
  if (run.engine === "reference")
    throw failure("usage", "--shard needs the fast engine: the reference engine can read only from start to end");
  const narrow: ShardedConversion["narrow"] = async (source, meter) => {
    const { parts, warnings } = await planReading([source], run, meter);
    return { part: parts.get(source), warnings };
  };
  const { runSlice, runStripe } = jobsOn(pool, table);
  return runShard(locations, folder, run, {
    table: "changesets",
    options: table,
    narrow: hasPeriod(table) ? narrow : undefined,
    open: async (input) =>
      (await isOrcSource(input.source))
        ? (await import("./orc/read.js")).openChangesetShard(input, run, table, runStripe)
        : openXmlShard(input, run, { run: runSlice, guess: IN_ROOT, rowsIn: ({ batches }) => rowsIn(batches) }),
  });
}

function jobsOn(pool: ChangesetPool, options: TableOptions) {
  return {
    runSlice: (job: Job) => pool.run("convert", { job, options }),
    runStripe: (job: StripeJob) => pool.run("convertStripe", { job, options }),
  };
}

/** Reads with unbzip2-stream, sax and zod on this thread. It uses no kernels, and does not cut the input into slices. */
async function* readByReference({ sources, read }: Input, table: TableOptions, signal?: AbortSignal) {
  // Loaded only here, to keep the fast engine's main thread light.
  const [{ ReferenceDecoder }, { readSerially }, { encodingCollector }] = await Promise.all([
    import("../../../formats/bzip2/reference-decoder.js"),
    import("../../../pipeline/slices/serial.js"),
    import("../writing/encode.js"),
  ]);
  const consumer = encodingCollector(table);
  const decoder = new ReferenceDecoder();
  for (const source of sources)
    yield* readSerially(originOf(source), read(source), { consumer, signal, decoder: () => decoder });
  yield { output: consumer.take(), rejections: [], documents: [] };
}
