// Finds the part of a sorted file that contains a period, by binary search. order.ts says why the rest is not needed.
//
// The part starts and ends on the grid of slices that a full read uses, so both write the same bytes. The probes depend
// only on the file and the options, so every shard finds the same part.
import { hasCode } from "../../../../base/errors.js";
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
const CONCURRENT_PROBES = 2;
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

class Search {
  /** The probes by the byte at which they start. */
  private readonly probes = new Map<number, Probe>();
  /** All probes so far, including that of the file's end. */
  private readonly seen: Probe[] = [];

  constructor(private readonly prober: Prober) {}

  async find({ lower, upper }: ReturnType<typeof boundsOf>): Promise<Part | undefined> {
    const { form, size } = this.prober;
    const { rootAttributes, end: afterFirst } = await this.probe(0);
    // Every other probe assumes that it starts directly inside the root.
    const parent = afterFirst?.place.open[1];
    if (parent && !ANCHORS.includes(parent)) throw new Obstacle("the changesets are not directly inside <osm>");
    this.checkOrder(await this.prober.readEnd());
    const offsets = Array.from({ length: EVENLY_SPACED_PROBES }, (_, index) =>
      Math.floor((size * (index + 1)) / (EVENLY_SPACED_PROBES + 1)),
    );
    await inLanes(offsets, CONCURRENT_PROBES, (offset) => this.probe(offset));

    const [start] = await this.bisect((time) => time < lower);
    const [, end] = upper === Infinity ? [0, size] : await this.bisect((time) => time <= upper);
    const { start: from } = await this.probe(start);
    const isSmaller = start < end && end - start < size;
    return from && isSmaller ? { form, range: { start, end }, from, rootAttributes } : undefined;
  }

  /**
   * Returns the two bytes of the grid between which the changesets stop passing `isBefore`. Whatever starts before
   * the first precedes a changeset that passes. Whatever starts from the second on fails, or follows one that does.
   */
  private async bisect(isBefore: (time: number) => boolean): Promise<[number, number]> {
    const { size, sliceBytes } = this.prober;
    const passes = ({ times }: Probe): boolean => times.length > 0 && isBefore(times[0]);
    let [low, high] = [0, Math.ceil(size / sliceBytes)];
    for (const [offset, probe] of this.probes) {
      if (passes(probe)) low = Math.max(low, Math.floor(offset / sliceBytes));
      else high = Math.min(high, Math.ceil(offset / sliceBytes));
    }
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (passes(await this.probe(middle * sliceBytes))) low = middle;
      else high = middle;
    }
    return [low * sliceBytes, Math.min(size, high * sliceBytes)];
  }

  private async probe(offset: number): Promise<Probe> {
    const probe = this.probes.get(offset) ?? this.checkOrder(await this.prober.readAt(offset));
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
