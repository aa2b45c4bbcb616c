// Stages the changesets of a period: from parts of the inputs where that is possible, and otherwise from all of them.
import type { Input, Output, StagedTable } from "../../../../pipeline/run.js";
import type { Part } from "../../../../pipeline/slices/part.js";
import { isUrl, type Source, totalSize } from "../../../../storage/source.js";
import type { ChangesetResult } from "../../writing/stage.js";
import { NOT_SORTED, Obstacle } from "./obstacle.js";
import { boundsOf, EMPTY_SPAN, joinSpans, type TimeSpan } from "./order.js";
import { isPlanetDump, type Plan, planReading, readWholeWarning, type SeekOptions } from "./plan.js";

/** A batch is about 65,000 changesets. An input of fewer batches than this is quickly read anyway. */
const LARGE_INPUT_BATCHES = 8;
/** `--assume-sorted` is suggested if no more than this share of the input was needed. */
const SMALL_SHARE = 1 / 4;

type Results = AsyncIterable<ChangesetResult>;

export interface Steps {
  readWhole(input: Input): Results;
  readPart(source: Source, part: Part): Results;
  stage(results: Results): Promise<StagedTable>;
}

export async function stagePeriod(
  input: Input,
  output: Output,
  options: SeekOptions,
  steps: Steps,
): Promise<StagedTable> {
  const { sources, meter } = input;
  const plan = await planReading(sources, options, meter);
  const staged = await (plan.parts.size > 0
    ? stageParts(input, output, plan, steps)
    : stageWhole(input, options, steps));
  return {
    ...staged,
    warnings: [...plan.warnings, ...staged.warnings],
    counts: { bytesRead: meter.bytesRead, inputBytes: totalSize(sources) ?? meter.bytesRead },
  };
}

/** Passes the results on, and throws `disorder` as soon as their changesets are seen to be out of order. */
export function whileSorted(results: Results, disorder: Error): Results {
  let total = EMPTY_SPAN;
  return watchingTimes(results, (span) => {
    total = joinSpans(total, span);
    if (!total.isSorted) throw disorder;
  });
}

async function* watchingTimes(results: Results, watch: (span: TimeSpan) => void): Results {
  for await (const result of results) {
    for (const { times } of result.output?.batches ?? []) if (times) watch(times);
    yield result;
  }
}

async function stageParts(input: Input, output: Output, { parts }: Plan, steps: Steps): Promise<StagedTable> {
  const { sources, meter } = input;
  async function* results(): Results {
    // Consecutive inputs that are read in full stay together, because small inputs share row groups.
    const whole: Source[] = [];
    for (const source of sources) {
      const part = parts.get(source);
      if (part) {
        yield* steps.readWhole({ ...input, sources: whole.splice(0) });
        yield* whileSorted(steps.readPart(source, part), new Obstacle(readWholeWarning([source.label], NOT_SORTED)));
      } else whole.push(source);
    }
    yield* steps.readWhole({ ...input, sources: whole });
  }
  try {
    return { ...(await steps.stage(results())), isPartial: true };
  } catch (error) {
    if (!(error instanceof Obstacle)) throw error;
    // The files that were staged so far are in no manifest, so the commit removes them.
    for (const source of parts.keys()) source.close();
    await output.rejections.restart(output.transaction.createFile());
    meter.rows = 0;
    meter.expect(totalSize(sources));
    const staged = await steps.stage(steps.readWhole(input));
    return { ...staged, warnings: [error.message, ...staged.warnings] };
  }
}

async function stageWhole(input: Input, options: SeekOptions, steps: Steps): Promise<StagedTable> {
  const spans: TimeSpan[] = [];
  const staged = await steps.stage(watchingTimes(steps.readWhole(input), (span) => spans.push(span)));
  if (!wouldGainFromSeeking(input.sources, spans, options)) return staged;
  const hint = "the input is sorted by creation time, so --assume-sorted would have read only a small part of it";
  // A full download does not show whether the server supports range requests.
  const condition = isUrl(input.sources[0].label) ? ", if its server supports range requests" : "";
  return { ...staged, warnings: [...staged.warnings, hint + condition] };
}

function wouldGainFromSeeking([source, another]: Source[], spans: TimeSpan[], options: SeekOptions): boolean {
  const isFlagNew = options.assumeSorted === undefined && options.md5 === undefined && !isPlanetDump(source.label);
  const seemsSearchable = !another && source.version !== undefined && !/\.(gz|orc)$/i.test(source.name);
  if (!isFlagNew || !seemsSearchable || options.engine === "reference") return false;
  if (spans.length < LARGE_INPUT_BATCHES || !spans.reduce(joinSpans).isSorted) return false;
  const { lower, upper } = boundsOf(options);
  const needed = spans.filter(({ earliest, latest }) => latest >= lower && earliest <= upper);
  return needed.length <= SMALL_SHARE * spans.length;
}
