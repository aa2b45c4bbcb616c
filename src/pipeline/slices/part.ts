// Reads one part of a document, and leaves out what comes before and after it.
import { PageBuffer } from "../../base/window.js";
import { readOn } from "../../storage/ranges.js";
import type { ByteRange, Source } from "../../storage/source.js";
import type { ProgressMeter } from "../progress.js";
import { originOf, resultsInOrder } from "./parallel.js";
import type { InputResult, Position, SliceJob } from "./protocol.js";
import { type RunJob, SlicedDocument } from "./sliced-document.js";

/** The records that start within a range of an input's bytes. */
export interface Part {
  form: SliceJob["form"];
  range: ByteRange;
  /** Where the first of them is. */
  from: Position;
  /** From the start of the document, which may be outside the range. */
  rootAttributes?: Record<string, string>;
}

export interface PartOptions<Output> {
  run: RunJob<Output>;
  /** Where in the tree the records are expected. */
  guess: Position["place"];
  threads: number;
  sliceBytes?: number;
  meter: ProgressMeter;
}

export interface PartReader<Output> {
  results: AsyncIterable<InputResult<Output>>;
  /** Call it after the results have ended. Returns the position after the part, or null at the document's end. */
  end(): Position | null;
}

export function readPart<Output>(
  source: Source,
  part: Part,
  { threads, meter, ...slicing }: PartOptions<Output>,
): PartReader<Output> {
  const document = new SlicedDocument({
    ...slicing,
    ...part,
    origin: originOf(source),
    inputBytes: source.size,
    buffer: new PageBuffer(meter.count(readOn(source, part.range)), part.range.start),
  });
  return { results: resultsInOrder(document.startSlices(), threads), end: () => document.position ?? null };
}
