// LZ4's block format, without a frame: a token, literal bytes, then a copy of earlier output; the last has no copy.
// The packages for it are native, or check no bounds, or need the exact size, which ORC does not give.
import { OverLimit } from "./limit.js";

const MIN_COPY = 4;
/** A token's length that is continued in the bytes after it. */
const CONTINUED = 15;
/** A byte of input gives at most this many of output. */
const MAX_RATIO = 255;
/** Below this size, a loop is quicker than a call. */
const SHORT_BYTES = 48;

export function decompressLz4(bytes: Uint8Array, limit: number): Uint8Array {
  const out = new Uint8Array(Math.min(limit, bytes.length * MAX_RATIO));
  let [at, size] = [0, 0];

  function next(): number {
    if (at === bytes.length) throw invalid();
    return bytes[at++];
  }
  function lengthFrom(first: number): number {
    let length = first;
    for (let more = first === CONTINUED ? 255 : 0; more === 255; length += more) more = next();
    return length;
  }

  for (;;) {
    const token = next();
    const literals = lengthFrom(token >> 4);
    const end = at + literals;
    if (end > bytes.length) throw invalid();
    if (size + literals > limit) throw new OverLimit(limit);
    if (literals > SHORT_BYTES) out.set(bytes.subarray(at, end), size);
    else for (let index = 0; index < literals; index++) out[size + index] = bytes[at + index];
    size += literals;
    at = end;
    if (at === bytes.length) return out.subarray(0, size);

    const distance = next() | (next() << 8);
    const length = MIN_COPY + lengthFrom(token & CONTINUED);
    if (distance === 0 || distance > size) throw invalid();
    if (size + length > limit) throw new OverLimit(limit);
    // A copy may overlap itself, and then repeats.
    for (const last = size + length; size < last; size++) out[size] = out[size - distance];
  }
}

function invalid(): Error {
  return new Error("its LZ4 data is invalid");
}
