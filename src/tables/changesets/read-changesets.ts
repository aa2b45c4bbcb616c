import { z } from "zod";
import { resolveAges } from "../../base/duration.js";
import { describeErrorDetails } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import type { Batch } from "../../columns/types.js";
import { type Row, rowAt } from "../../columns/values.js";
import { sharedKernelDecoder } from "../../formats/bzip2/kernel-decoder.js";
import { ReferenceDecoder } from "../../formats/bzip2/reference-decoder.js";
import { TEXT_CAPACITY } from "../../formats/text/reading.js";
import { callbackSchema, readShape, runOptionsSchema } from "../../pipeline/options.js";
import { ProgressMeter } from "../../pipeline/progress.js";
import { originOf } from "../../pipeline/slices/parallel.js";
import { readSerially } from "../../pipeline/slices/serial.js";
import { locateSources } from "../../storage/locate.js";
import type { Changeset, ReadOptions } from "./api-types.js";
import { givenAreaShape, loadArea } from "./area/option.js";
import { ATTRIBUTES, type Attribute, COMMENT_ATTRIBUTES } from "./fields.js";
import { filterFor } from "./filter.js";
import { engineSchema, isInOrder, NOT_IN_ORDER, type Selection, selectionShape, storedOptions } from "./options.js";
import { ChangesetCollector } from "./reading/collector.js";
import { emptyNotes, noteDocument } from "./reading/notes.js";
import { ChangesetScanner } from "./reading/scanner.js";
import { creationTimes, hasPeriod, spanOf } from "./reading/seek/order.js";
import { maySeek, planReading, seekShape } from "./reading/seek/plan.js";
import { streamPart } from "./reading/seek/stream.js";
import { findDataset, webDatasetAfter } from "./stored/find.js";
import { toTable } from "./table.js";

const readOptionsSchema = z.strictObject({
  ...selectionShape,
  ...readShape,
  ...seekShape,
  ...givenAreaShape,
  engine: engineSchema,
  sliceBytes: runOptionsSchema.shape.sliceBytes,
  onWarning: callbackSchema<ReadOptions["onWarning"]>(),
  onSkip: callbackSchema<ReadOptions["onSkip"]>(),
} satisfies Record<keyof ReadOptions, z.ZodType>);
type Parsed = Omit<z.output<typeof readOptionsSchema>, "area"> & Selection;

/**
 * Yields each changeset of the input, in the input's order, on the calling thread. The input may be a dataset.
 * It throws if an input is truncated or damaged. Some changesets may already have been yielded by then.
 *
 * @param input a path, glob, folder, http(s) URL or `-`, or several of them
 */
export async function* readChangesets(
  input: string | readonly string[],
  options: ReadOptions = {},
): AsyncGenerator<Changeset, void> {
  const given = parseOptions(readOptionsSchema.refine(isInOrder, NOT_IN_ORDER), resolveAges(options));
  const parsed = { ...given, area: await loadArea(given) };
  const locations = [input].flat();
  const dataset = await findDataset(locations, parsed);
  try {
    yield* dataset ? readStored(dataset, parsed) : readDumps(locations, parsed);
  } catch (error) {
    if (dataset) throw error;
    yield* readStored(await webDatasetAfter(error, locations, parsed), parsed);
  }
}

async function* readStored(location: string, parsed: Parsed): AsyncGenerator<Changeset, void> {
  const { readDataset } = await import("./stored/source.js");
  const meter = new ProgressMeter([], parsed.onProgress);
  for await (const { records, options } of readDataset(location, { ...storedOptions({}), ...parsed }, parsed, meter))
    yield* counted(toChangesets(records, options), meter, parsed.signal);
}

async function* readDumps(locations: readonly string[], parsed: Parsed): AsyncGenerator<Changeset, void> {
  const { signal, engine, onSkip, onWarning } = parsed;
  const ranged = locations.some((location) => maySeek(location, parsed));
  const sources = await locateSources(locations, { ...parsed, ranged });
  const meter = new ProgressMeter(sources, parsed.onProgress);
  const decoder = engine === "fast" ? sharedKernelDecoder() : new ReferenceDecoder();
  const collecting = {
    ...(engine === "fast" ? { scanner: new ChangesetScanner() } : { text: Buffer.allocUnsafeSlow(TEXT_CAPACITY) }),
    skipsInvalid: parsed.onError === "skip",
    shape: (records: Batch) => ({
      changesets: toChangesets(records, parsed),
      times: hasPeriod(parsed) ? spanOf(creationTimes(records)) : undefined,
    }),
  };
  try {
    const { parts, warnings } = await planReading(sources, parsed, meter);
    for (const warning of warnings) onWarning?.(warning);
    for (const source of sources) {
      const part = parts.get(source);
      const results = part
        ? streamPart(source, part, collecting, { ...parsed, meter })
        : readSerially(originOf(source), meter.count(source.read()), {
            consumer: new ChangesetCollector({ ...collecting, isEnough: () => true }),
            signal,
            decoder: () => decoder,
          });
      for await (const { output, rejections, documents } of results) {
        for (const rejection of rejections) onSkip?.(describeErrorDetails(rejection), rejection.xml);
        for (const document of documents) noteDocument(emptyNotes(), document);
        for (const { changesets } of output?.batches ?? []) yield* counted(changesets, meter, signal);
      }
    }
  } finally {
    for (const source of sources) source.close();
  }
}

function* counted(changesets: Changeset[], meter: ProgressMeter, signal?: AbortSignal): Generator<Changeset> {
  meter.addRows(changesets.length);
  for (const changeset of changesets) {
    signal?.throwIfAborted();
    yield changeset;
  }
}

function toChangesets(records: Batch, selection: Selection): Changeset[] {
  const passes = filterFor(records, selection);
  const table = toTable(records, { ...selection, tagColumns: [], geometry: false });
  const changesets: Changeset[] = [];
  for (let index = 0; index < table.rows; index++) {
    if (passes?.(index) === false) continue;
    const row = rowAt(table, index);
    const changeset = withDates(row, ATTRIBUTES);
    changeset.tags = row.tags && Object.fromEntries(row.tags as Map<string, string>);
    if (row.discussion)
      changeset.discussion = (row.discussion as Row[]).map((each) => withDates(each, COMMENT_ATTRIBUTES));
    changesets.push(changeset as unknown as Changeset);
  }
  return changesets;
}

function withDates(row: Row, attributes: readonly Attribute[]): Record<string, unknown> {
  const result: Record<string, unknown> = { ...row };
  for (const { name, kind } of attributes)
    if (kind === "timestamp_ms" && row[name] !== null) result[name] = new Date(Number(row[name]));
  return result;
}
