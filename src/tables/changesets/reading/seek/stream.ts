// Reads a part on the calling thread, for a caller that yields each changeset immediately.
//
// A yielded changeset cannot be taken back. So if the part turns out not to be sorted, the reading does not start
// again: the rest of the file is read as well, first what precedes the part and then what follows it.
import { setImmediate } from "node:timers/promises";
import { fileFailure } from "../../../../base/errors.js";
import type { ProgressMeter } from "../../../../pipeline/progress.js";
import { doJob } from "../../../../pipeline/slices/job.js";
import { type Part, type PartReader, readPart } from "../../../../pipeline/slices/part.js";
import { DOCUMENT_START, type InputResult, isSamePosition } from "../../../../pipeline/slices/protocol.js";
import type { Source } from "../../../../storage/source.js";
import { type Batches, ChangesetCollector, type CollectorOptions } from "../collector.js";
import { IN_ROOT } from "../document-kind.js";
import { NOT_SORTED } from "./obstacle.js";
import { EMPTY_SPAN, joinSpans, type TimeSpan } from "./order.js";
import { readWholeWarning } from "./plan.js";

/** Slices are small, because their changesets become objects, and creating those blocks this thread. */
const SLICE_BYTES = 512 * 1024;

interface StreamOptions {
  meter: ProgressMeter;
  sliceBytes?: number;
  signal?: AbortSignal;
  onWarning?(warning: string): void;
}

export async function* streamPart<Shaped extends { times?: TimeSpan }>(
  source: Source,
  part: Part,
  collecting: Omit<CollectorOptions<Shaped>, "isEnough">,
  { meter, sliceBytes = SLICE_BYTES, signal, onWarning }: StreamOptions,
): AsyncGenerator<InputResult<Batches<Shaped>>> {
  const read = (which: Part): PartReader<Batches<Shaped>> =>
    readPart(source, which, {
      meter,
      sliceBytes,
      threads: 1,
      guess: IN_ROOT,
      async run(job) {
        // Let the event loop handle signals and timers.
        await setImmediate();
        signal?.throwIfAborted();
        return doJob(job, new ChangesetCollector({ ...collecting, isEnough: (batches) => batches.length > 0 }));
      },
    });

  const middle = read(part);
  let span = EMPTY_SPAN;
  for await (const result of middle.results) {
    for (const { times = EMPTY_SPAN } of result.output?.batches ?? []) span = joinSpans(span, times);
    yield result;
  }
  if (span.isSorted) return;

  const { form, range, from } = part;
  const size = source.size ?? 0;
  onWarning?.(readWholeWarning([source.label], NOT_SORTED));
  meter.expect(size - (range.end - range.start));
  if (range.start > 0) {
    const before = read({ form, range: { start: 0, end: range.start }, from: DOCUMENT_START });
    yield* before.results;
    const end = before.end();
    if (!end || !isSamePosition(end, from)) {
      const problem = "text in a comment or in CDATA was mistaken for a changeset";
      throw fileFailure("input", source.label, problem, "Read the file again with assumeSorted: false.");
    }
  }
  const next = middle.end();
  if (next) yield* read({ form, range: { start: range.end, end: size }, from: next }).results;
}
