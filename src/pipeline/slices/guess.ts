// Where a slice's first record seems to be. A wrong guess costs time only: see sliced-document.ts.
import { asBuffer } from "../../base/chunks.js";
import { hasCode } from "../../base/errors.js";
import { findBlockMagic } from "../../formats/bzip2/blocks.js";
import { hasName, LESS_THAN } from "../../formats/xml/markup.js";
import type { SliceJob } from "./protocol.js";
import { type Address, openTextBlocks, type TextBlocks } from "./text-blocks.js";

export function guessStart(job: SliceJob, find: (blocks: TextBlocks) => Address | undefined): Address | undefined {
  if (job.form === "plain") return find(openTextBlocks(job, job.start * 8));

  const end = Math.min(job.end, job.window.end);
  for (let from = job.start; ; ) {
    const bit = findBlockMagic(job.window, from, end);
    if (bit === undefined) return undefined;
    try {
      return find(openTextBlocks(job, bit));
    } catch (error) {
      // The magic occurred by chance, or the data is damaged. If it is damaged, the previous slice will report the
      // error.
      if (!hasCode(error, "input")) throw error;
      from = Math.floor(bit / 8) + 1;
    }
  }
}

export function findStartTag(blocks: TextBlocks, anchors: readonly string[]): Address | undefined {
  const names = anchors.map((anchor) => Buffer.from(anchor));
  const bytesToDecide = Math.max(...names.map((name) => name.length)) + 2;
  const isAnchor = (text: Buffer, at: number): boolean => names.some((name) => hasName(text, at + 1, name));
  // A tag that the previous block cut off before its name was complete. pbzip2 writes many blocks of a few dozen bytes.
  let cut: { text: Buffer; address: Address } | undefined;

  for (let block = blocks.next(); block; block = blocks.next()) {
    const text = asBuffer(block.text);
    if (cut) {
      cut.text = Buffer.concat([cut.text, text.subarray(0, bytesToDecide)]);
      if (isAnchor(cut.text, 0)) return cut.address;
      if (cut.text.length >= bytesToDecide) cut = undefined;
    }
    for (let at = text.indexOf(LESS_THAN); at >= 0 && at < block.owned; at = text.indexOf(LESS_THAN, at + 1)) {
      if (isAnchor(text, at)) return block.addressOf(at);
      if (at + bytesToDecide > text.length)
        cut = { text: Buffer.from(text.subarray(at)), address: block.addressOf(at) };
    }
    if (block.owned < text.length && !cut) break;
  }
  return undefined;
}
