// Finds the part of a sorted file that contains a period, by binary search. order.ts says why the rest is not needed.
//
// The part starts and ends on the grid of slices that a full read uses, so both write the same bytes. The probes depend
// only on the file and the options, so every shard finds the same part.
import { hasCode } from "../../../../base/errors.js";
import { mapAhead } from "../../../../base/pool.js";
import { sharedKernelDecoder } from "../../../../formats/bzip2/kernel-decoder.js";
import { openXml } from "../../../../formats/xml/input.js";
import type { ProgressMeter } from "../../../../pipeline/progress.js";
import type { Part } from "../../../../pipeline/slices/part.js";
import { SLICE_BYTES } from "../../../../pipeline/slices/sliced-document.js";
import { inLanes } from "../../../../storage/lanes.js";
import { readInSteps } from "../../../../storage/ranges.js";
import type { Source } from "../../../../storage/source.js";
import { ANCHORS } from "../document-kind.js";
import { NOT_SORTED, Obstacle } from "./obstacle.js";
import { boundsOf, joinSpans, type Period, spanOf } from "./order.js";
import { type Probe, Prober } from "./probe.js";

/** These check the order of the whole file, where the search alone would look at only one end of it. */
const EVENLY_SPACED_PROBES = 16;
/** A little more than the bzip2 decoder needs for its first block. */
const HEAD_BYTES = 260 * 1024;

/** Returns undefined if all of the file is needed. Throws an `Obstacle` if it cannot be searched. */
export async function findPart(
  source: Source,
  options: Period & { sliceBytes?: number },
  meter: ProgressMeter,
): Promise<Part | undefined> {
  const form = await formOf(source, Math.min(HEAD_BYTES, options.sliceBytes ?? Infinity), meter);
  const prober = new Prober(source, form, options.sliceBytes ?? SLICE_BYTES[form], meter);
  if (prober.size <= prober.sliceBytes) return undefined;
  return new Search(prober).find(boundsOf(options));
}

async function formOf(source: Source, headBytes: number, meter: ProgressMeter): Promise<Part["form"]> {
  const start = meter.count(readInSteps(source, 0, headBytes));
  const { compression, encoding } = await openXml(start, sharedKernelDecoder).catch((error) => {
    // It may be ORC. If not, the full read will say what is wrong.
    throw hasCode(error, "input") ? new Obstacle("only XML can be searched") : error;
  });
  if (compression === "gzip") throw new Obstacle("gzip can be decompressed only from its start");
  if (encoding !== "utf-8") throw new Obstacle(`only UTF-8 can be searched, not ${encoding.toUpperCase()}`);
  return compression === "bzip2" ? "bzip2" : "plain";
}

/**
 * The two slices between which the changesets stop passing a test. Whatever starts before `low` precedes a changeset
 * that passes. Whatever starts from `high` on fails, or follows one that does.
 */
interface Bracket {
  low: number;
  high: number;
  passes(probe: Probe): boolean;
}

class Search {
  /** The probes by the byte at which they start. */
  private readonly probes = new Map<number, Probe>();
  /** The two searches may ask for the same probe at the same time. */
  private readonly requested = new Map<number, Promise<Probe>>();
  /** All probes so far, including that of the file's end. */
  private readonly seen: Probe[] = [];

  constructor(private readonly prober: Prober) {}

  async find({ lower, upper }: ReturnType<typeof boundsOf>): Promise<Part | undefined> {
    const { form, size, sliceBytes, concurrency } = this.prober;
    const { rootAttributes, end: afterFirst } = this.checkOrder(await this.probe(0));
    // Every other probe assumes that it starts directly inside the root.
    const parent = afterFirst?.place.open[1];
    if (parent && !ANCHORS.includes(parent)) throw new Obstacle("the changesets are not directly inside <osm>");
    const offsets = Array.from({ length: EVENLY_SPACED_PROBES }, (_, index) =>
      Math.floor((size * (index + 1)) / (EVENLY_SPACED_PROBES + 1)),
    );
    const reads = [() => this.prober.readEnd(), ...offsets.map((offset) => () => this.probe(offset))];
    // Results and errors come in this order, so that a truncated file is reported as such.
    for await (const probe of mapAhead(reads, concurrency, (read) => read())) this.checkOrder(probe);

    const isBefore = [(time: number) => time < lower, ...(upper === Infinity ? [] : [(time: number) => time <= upper])];
    const brackets = isBefore.map((test) => this.bracket(test));
    await inLanes(brackets, concurrency, (bracket) => this.bisect(bracket));
    const start = brackets[0].low * sliceBytes;
    const end = Math.min(size, (brackets.at(1)?.high ?? Infinity) * sliceBytes);
    const { start: from } = this.checkOrder(await this.probe(start));
    const isSmaller = start < end && end - start < size;
    return from && isSmaller ? { form, range: { start, end }, from, rootAttributes } : undefined;
  }

  /** What the probes so far show. */
  private bracket(isBefore: (time: number) => boolean): Bracket {
    const { size, sliceBytes } = this.prober;
    const passes = ({ times }: Probe): boolean => times.length > 0 && isBefore(times[0]);
    let [low, high] = [0, Math.ceil(size / sliceBytes)];
    for (const [offset, probe] of this.probes) {
      if (passes(probe)) low = Math.max(low, Math.floor(offset / sliceBytes));
      else high = Math.min(high, Math.ceil(offset / sliceBytes));
    }
    return { low, high, passes };
  }

  private async bisect(bracket: Bracket): Promise<void> {
    while (bracket.high - bracket.low > 1) {
      const middle = Math.floor((bracket.low + bracket.high) / 2);
      if (bracket.passes(this.checkOrder(await this.probe(middle * this.prober.sliceBytes)))) bracket.low = middle;
      else bracket.high = middle;
    }
  }

  private async probe(offset: number): Promise<Probe> {
    const reading = this.requested.get(offset) ?? this.prober.readAt(offset);
    this.requested.set(offset, reading);
    const probe = await reading;
    this.probes.set(offset, probe);
    return probe;
  }

  private checkOrder(probe: Probe): Probe {
    const fitsOthers = this.seen.every((other) => isInOrder(other, probe) && isInOrder(probe, other));
    if (!probe.span.isSorted || !fitsOthers) throw new Obstacle(NOT_SORTED);
    this.seen.push(probe);
    return probe;
  }
}

/** False if `first` starts earlier in the file than `second`, and their times contradict that. */
function isInOrder(first: Probe, second: Probe): boolean {
  if (!first.start || !second.start || first.start.bit >= second.start.bit) return true;
  // Where they overlap, only the first changeset of `first` is known to precede those of `second`.
  const overlaps = !first.end || first.end.bit >= second.start.bit;
  return joinSpans(overlaps ? spanOf(first.times.slice(0, 1)) : first.span, second.span).isSorted;
}
