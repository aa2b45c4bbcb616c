// Reads ranges of a source, which must be open and seekable.
import type { Chunks } from "../base/chunks.js";
import type { ByteRange, Source } from "./source.js";

const FIRST_STEP_BYTES = 64 * 1024;
const MAX_STEP_BYTES = 4 * 1024 * 1024;

export async function readRange(source: Source, range: ByteRange): Promise<Buffer> {
  const parts: Uint8Array[] = [];
  for await (const part of source.read(range)) parts.push(part);
  return Buffer.concat(parts);
}

/**
 * Yields the bytes from `start` on, in requests of growing size, so that little unused data is fetched. Each request
 * ends before its bytes are yielded, so a reader that stops early leaves nothing open.
 */
export async function* readInSteps(source: Source, start: number, firstStep = FIRST_STEP_BYTES): Chunks {
  const size = source.size ?? start;
  for (let at = start, step = firstStep; at < size; at += step, step = Math.min(MAX_STEP_BYTES, step * 2))
    yield await readRange(source, { start: at, end: Math.min(size, at + step) });
}

/** Yields the range from one request, and then continues past its end for as long as the caller reads. */
export async function* readOn(source: Source, range: ByteRange): Chunks {
  yield* source.read(range);
  yield* readInSteps(source, range.end);
}
