import { type Chunks, copyInto } from "./chunks.js";

export const PAGE_BYTES = 256 * 1024;

/** A range of the input that any thread can read without a copy. Offsets count from the input's start. */
export interface ByteWindow {
  pages: Uint8Array[];
  /** The offset of the first page. */
  base: number;
  end: number;
  /** Whether the input ends at `end`. */
  isFinal: boolean;
}

/** Thrown by a reader that needs bytes past the end of its window. The caller retries with a longer window. */
export class WindowTooShort extends Error {}

/** Returns up to `length` bytes: a view if they are all in one page, and otherwise a copy. */
export function readWindow(window: ByteWindow, start: number, length: number): Uint8Array {
  const parts = [...partsOf(window, start, length)];
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

/** Fills `target` as far as the window goes, and returns the number of bytes copied. */
export function copyWindow(window: ByteWindow, start: number, target: Uint8Array): number {
  let size = 0;
  for (const part of partsOf(window, start, target.length)) {
    copyInto(target, size, part);
    size += part.length;
  }
  return size;
}

function* partsOf(window: ByteWindow, start: number, length: number): Generator<Uint8Array> {
  const end = Math.min(start + length, window.end);
  for (let at = start; at < end; ) {
    const within = (at - window.base) % PAGE_BYTES;
    const part = window.pages[Math.floor((at - window.base) / PAGE_BYTES)].subarray(within, within + end - at);
    yield part;
    at += part.length;
  }
}

/** Reads a stream sequentially, and keeps the part that is still needed in memory. */
export class PageBuffer {
  private readonly source: AsyncIterator<Uint8Array>;
  private readonly pages: Uint8Array[] = [];
  private end: number;
  private hasEnded = false;

  /**
   * @param base the offset of the stream's first byte in the input
   * @param sparePages pages to reuse, because the garbage collector is slow to free shared memory
   */
  constructor(
    chunks: Chunks,
    private base = 0,
    private readonly sparePages: Uint8Array[] = [],
  ) {
    this.source = chunks[Symbol.asyncIterator]();
    this.end = base;
  }

  async window(start: number, end: number): Promise<ByteWindow> {
    while (this.end <= end && !this.hasEnded) {
      const next = await this.source.next();
      if (next.done) this.hasEnded = true;
      else this.append(next.value);
    }
    const first = Math.floor((start - this.base) / PAGE_BYTES);
    return {
      pages: this.pages.slice(first, Math.ceil((end - this.base) / PAGE_BYTES)),
      base: this.base + first * PAGE_BYTES,
      end: Math.min(end, this.end),
      isFinal: this.end <= end,
    };
  }

  /** Frees the pages that end before `offset`. No window over them may still be in use. */
  release(offset: number): void {
    const count = Math.min(this.pages.length, Math.floor((offset - this.base) / PAGE_BYTES));
    this.sparePages.push(...this.pages.splice(0, count));
    this.base += count * PAGE_BYTES;
  }

  private append(chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length; ) {
      const within = (this.end - this.base) % PAGE_BYTES;
      if (within === 0) this.pages.push(this.sparePages.pop() ?? new Uint8Array(new SharedArrayBuffer(PAGE_BYTES)));
      const part = chunk.subarray(at, at + PAGE_BYTES - within);
      copyInto(this.pages[this.pages.length - 1], within, part);
      at += part.length;
      this.end += part.length;
    }
  }
}
