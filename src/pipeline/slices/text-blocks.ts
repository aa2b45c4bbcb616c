// A slice's text, block by block, whether it is compressed or not.
import { PAGE_BYTES, readWindow, WindowTooShort } from "../../base/window.js";
import { BlockReader, type Frame } from "../../formats/bzip2/blocks.js";
import { sharedKernelDecoder } from "../../formats/bzip2/kernel-decoder.js";
import type { Position, SliceJob } from "./protocol.js";

export type Address = Pick<Position, "bit" | "offset">;

export interface TextBlock {
  /** Valid until the next block is requested. */
  text: Uint8Array;
  /** How many of its bytes belong to the slice. A bzip2 block belongs whole to the slice in which it starts. */
  owned: number;
  addressOf(offset: number): Address;
}

export interface TextBlocks {
  /** Continues past the slice's end, as far as the window allows. */
  next(): TextBlock | undefined;
  frames: Frame[];
}

export function openTextBlocks(job: SliceJob, bit: number): TextBlocks {
  return job.form === "bzip2" ? bzip2Blocks(job, bit) : plainBlocks(job, bit / 8);
}

function bzip2Blocks({ window, end }: SliceJob, firstBit: number): TextBlocks {
  const reader = new BlockReader(sharedKernelDecoder(), firstBit);
  function next(): TextBlock | undefined {
    const block = reader.next(window);
    if (!block) return undefined;
    const { bit, text } = block;
    return { text, owned: bit < end * 8 ? text.length : 0, addressOf: (offset) => ({ bit, offset }) };
  }
  return { next, frames: reader.frames };
}

function plainBlocks({ window, end }: SliceJob, firstByte: number): TextBlocks {
  let at = firstByte;
  function next(): TextBlock | undefined {
    if (at >= window.end) {
      if (window.isFinal) return undefined;
      throw new WindowTooShort();
    }
    const start = at;
    const text = readWindow(window, start, PAGE_BYTES - ((start - window.base) % PAGE_BYTES));
    at += text.length;
    const owned = Math.max(0, Math.min(text.length, end - start));
    return { text, owned, addressOf: (offset) => ({ bit: (start + offset) * 8, offset: 0 }) };
  }
  return { next, frames: [] };
}
