// Reads one part of a document, and leaves out what comes before and after it.
import { PageBuffer } from "../../base/window.js";
import { readOn } from "../../storage/ranges.js";
import type { ByteRange, Source } from "../../storage/source.js";
import type { ProgressMeter } from "../progress.js";
import { originOf, resultsInOrder, type XmlSlicingOptions } from "./parallel.js";
import type { InputResult, Position, SliceJob } from "./protocol.js";
import { SlicedDocument } from "./sliced-document.js";

/** The records that start within a range of an input's bytes. */
export interface Part {
  form: SliceJob["form"];
  range: ByteRange;
  /** Where the first of them is. */
  from: Position;
  /** From the start of the document, which may be outside the range. */
  rootAttributes?: Record<string, string>;
}

export interface PartOptions<Output> extends Omit<XmlSlicingOptions<Output>, "read"> {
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
