// The worker's side of reading in parallel.
import { piecesOf } from "../../base/chunks.js";
import { inFile } from "../../base/errors.js";
import { WindowTooShort } from "../../base/window.js";
import { DocumentReader, PIECE_BYTES, type Tally } from "../../formats/xml/document.js";
import { guessStart } from "./guess.js";
import type { BundleWork, Consumer, Passage, Position, SliceWork, Work, WorkResult } from "./protocol.js";
import { openTextBlocks, type TextBlock } from "./text-blocks.js";

/** How far past its slice a worker looks for an anchor to end at, before it ends wherever it is. */
const MAX_OVERRUN_BYTES = 1024 * 1024;
const MAX_HELD_REJECTIONS = 10_000;
const MAX_HELD_REJECTED_BYTES = 8 * 1024 * 1024;

export function doWork<Output>(work: Work, consumer: Consumer<Output>): WorkResult<Output> {
  if (work.kind === "bundle") {
    const tallies = work.documents.map((document) => readWholeDocument(document, consumer));
    return { kind: "bundle", tallies, output: consumer.take() };
  }
  try {
    if (!("guess" in work.from)) return readSlice(work, work.from, consumer);
    const address = guessStart(work, consumer.anchors);
    return address ? readSlice(work, { ...address, place: work.from.guess }, consumer) : { kind: "no-anchor" };
  } catch (error) {
    if (error instanceof WindowTooShort) return { kind: "window-too-short" };
    throw error;
  }
}

export function readWholeDocument<Output>(
  { origin, text }: BundleWork["documents"][number],
  consumer: Consumer<Output>,
): Tally {
  consumer.begin?.(origin);
  const reader = new DocumentReader(consumer);
  try {
    for (const piece of piecesOf(text, PIECE_BYTES)) {
      reader.push(piece);
      reader.read();
    }
    reader.finish();
  } catch (error) {
    throw inFile(error, origin.label);
  }
  return reader.tally;
}

/** Reads from `start` to the first anchor after the slice. What it gives depends on nothing else. */
function readSlice<Output>(work: SliceWork, start: Position, consumer: Consumer<Output>): Passage<Output> {
  consumer.begin?.(work.origin);
  const blocks = openTextBlocks(work, start.bit);
  const reader = new DocumentReader(consumer, start.place);
  const { tally } = reader;
  const endingAt = (end: Position | null): Passage<Output> => {
    return { kind: "passage", start, end, frames: blocks.frames, tally, output: consumer.take() };
  };

  // Offsets here count the text from `start`, as the reader's do.
  const unread: { block: TextBlock; offset: number }[] = [];
  let offset = -start.offset;
  let stop = Infinity;
  for (let block = blocks.next(); block; block = blocks.next()) {
    unread.push({ block, offset });
    if (block.owned < block.text.length) stop = Math.min(stop, offset + block.owned);
    for (const piece of piecesOf(block.text.subarray(Math.max(0, -offset)), PIECE_BYTES)) {
      reader.push(piece);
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
