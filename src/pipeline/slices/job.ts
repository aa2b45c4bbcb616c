// The worker's side of reading in parallel.
import { chunksOf } from "../../base/chunks.js";
import { inFile } from "../../base/errors.js";
import { WindowTooShort } from "../../base/window.js";
import { DocumentReader, PUSH_BYTES, type Tally } from "../../formats/xml/document.js";
import { guessStart } from "./guess.js";
import type { BundleJob, Consumer, Job, JobResult, Position, SliceJob, SliceResult } from "./protocol.js";
import { openTextBlocks, type TextBlock } from "./text-blocks.js";

/** How far past its slice a worker looks for an anchor to end at, before it ends wherever it is. */
const MAX_OVERRUN_BYTES = 1024 * 1024;
const MAX_HELD_REJECTIONS = 10_000;
const MAX_HELD_REJECTED_BYTES = 8 * 1024 * 1024;

export function doJob<Output>(job: Job, consumer: Consumer<Output>): JobResult<Output> {
  if (job.kind === "bundle") {
    const tallies = job.documents.map((document) => readWholeDocument(document, consumer));
    return { kind: "bundle", tallies, output: consumer.take() };
  }
  try {
    if (!("guess" in job.from)) return readSlice(job, job.from, consumer);
    const address = guessStart(job, consumer.anchors);
    return address ? readSlice(job, { ...address, place: job.from.guess }, consumer) : { kind: "no-anchor" };
  } catch (error) {
    if (error instanceof WindowTooShort) return { kind: "window-too-short" };
    throw error;
  }
}

export function readWholeDocument<Output>(
  { origin, text }: BundleJob["documents"][number],
  consumer: Consumer<Output>,
): Tally {
  consumer.begin?.(origin);
  const reader = new DocumentReader(consumer);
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

/** Reads from `start` to the first anchor after the slice. What it gives depends on nothing else. */
function readSlice<Output>(job: SliceJob, start: Position, consumer: Consumer<Output>): SliceResult<Output> {
  consumer.begin?.(job.origin);
  const blocks = openTextBlocks(job, start.bit);
  const reader = new DocumentReader(consumer, start.place);
  const { tally } = reader;
  const endingAt = (end: Position | null): SliceResult<Output> => {
    return { kind: "slice", start, end, frames: blocks.frames, tally, output: consumer.take() };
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
      if (isAtAnchor || tally.bytes > stop + MAX_OVERRUN_BYTES || consumer.isFull() || hasManyRejections(tally)) {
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
