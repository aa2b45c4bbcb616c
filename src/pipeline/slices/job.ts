// The worker's side of reading in parallel.
import { chunksOf } from "../../base/chunks.js";
import { inFile } from "../../base/errors.js";
import { WindowTooShort } from "../../base/window.js";
import { type Place, PROLOG, PUSH_BYTES, type Reader, type Tally } from "../../formats/text/reading.js";
import { DocumentReader } from "../../formats/xml/document.js";
import { findStartTag, guessStart } from "./guess.js";
import type {
  BundleJob,
  Collector,
  Consumer,
  Job,
  JobResult,
  Origin,
  Position,
  SliceJob,
  SliceResult,
} from "./protocol.js";
import { type Address, openTextBlocks, type TextBlock, type TextBlocks } from "./text-blocks.js";

/** How far past its slice a worker looks for an anchor to end at, before it ends wherever it is. */
const MAX_OVERRUN_BYTES = 1024 * 1024;
const MAX_HELD_REJECTIONS = 10_000;
const MAX_HELD_REJECTED_BYTES = 8 * 1024 * 1024;

/** How the records of one format are found, and handed to a collector. */
export interface Syntax {
  open(origin: Origin, place: Place): Reader;
  findAnchor(blocks: TextBlocks, origin: Origin, place: Place): Address | undefined;
}

function xmlFor<Output>(consumer: Consumer<Output>): Syntax {
  return {
    open: (_, place) => new DocumentReader(consumer, place),
    findAnchor: (blocks) => findStartTag(blocks, consumer.anchors),
  };
}

/** Runs a job on XML input. */
export function doJob<Output>(job: Job, consumer: Consumer<Output>): JobResult<Output> {
  return doJobWith(job, consumer, xmlFor(consumer));
}

export function doJobWith<Output>(job: Job, collector: Collector<Output>, syntax: Syntax): JobResult<Output> {
  if (job.kind === "bundle") {
    const tallies = job.documents.map((document) => readWhole(document, collector, syntax));
    return { kind: "bundle", tallies, output: collector.take() };
  }
  try {
    if (!("guess" in job.from)) return readSlice(job, job.from, collector, syntax);
    const place = job.from.guess;
    const address = guessStart(job, (blocks) => syntax.findAnchor(blocks, job.origin, place));
    return address ? readSlice(job, { ...address, place }, collector, syntax) : { kind: "no-anchor" };
  } catch (error) {
    if (error instanceof WindowTooShort) return { kind: "window-too-short" };
    throw error;
  }
}

type Document = BundleJob["documents"][number];

export function readWholeDocument<Output>(document: Document, consumer: Consumer<Output>): Tally {
  return readWhole(document, consumer, xmlFor(consumer));
}

function readWhole<Output>({ origin, text }: Document, collector: Collector<Output>, syntax: Syntax): Tally {
  collector.begin?.(origin);
  const reader = syntax.open(origin, PROLOG);
  try {
    for (const chunk of chunksOf(text, PUSH_BYTES)) {
      reader.push(chunk);
      reader.read();
    }
    reader.finish();
  } catch (error) {
    throw inFile(error, origin.label);
  }
  return reader.tally;
}

/** Reads from `start` to the first anchor after the slice. The result depends on nothing else. */
function readSlice<Output>(
  job: SliceJob,
  start: Position,
  collector: Collector<Output>,
  syntax: Syntax,
): SliceResult<Output> {
  collector.begin?.(job.origin);
  const blocks = openTextBlocks(job, start.bit);
  const reader = syntax.open(job.origin, start.place);
  const { tally } = reader;
  const endingAt = (end: Position | null): SliceResult<Output> => {
    return { kind: "slice", start, end, frames: blocks.frames, tally, output: collector.take() };
  };

  // Offsets here count the text from `start`, as the reader's do.
  const unread: { block: TextBlock; offset: number }[] = [];
  let offset = -start.offset;
  let stop = Infinity;
  for (let block = blocks.next(); block; block = blocks.next()) {
    unread.push({ block, offset });
    if (block.owned < block.text.length) stop = Math.min(stop, offset + block.owned);
    for (const chunk of chunksOf(block.text.subarray(Math.max(0, -offset)), PUSH_BYTES)) {
      reader.push(chunk);
      const isAtAnchor = reader.read(stop);
      while (unread.length > 1 && unread[1].offset <= tally.bytes) unread.shift();
      if (isAtAnchor || tally.bytes > stop + MAX_OVERRUN_BYTES || collector.isFull() || hasManyRejections(tally)) {
        return endingAt({ ...unread[0].block.addressOf(tally.bytes - unread[0].offset), place: reader.place });
      }
    }
    offset += block.text.length;
  }
  reader.finish();
  return endingAt(null);
}

function hasManyRejections({ rejections }: Tally): boolean {
  if (rejections.length > MAX_HELD_REJECTIONS) return true;
  return rejections.reduce((sum, { xml }) => sum + xml.length, 0) > MAX_HELD_REJECTED_BYTES;
}
