// ORC's run-length encodings of integers. They compute in 64 bits, for which JavaScript would need a BigInt each time.
import { at, isMalformed, startAt } from "./input";
import { readRunV1, readRunV2 } from "./runs";

export const INPUT_BYTES: u32 = 64 * 1024;
/** No run, valid or not, reads further than this. */
export const MAX_RUN_BYTES: u32 = 4608;
const OUTPUT_BYTES: u32 = 256 * 1024;
const MAX_RUN_VALUES: u32 = 512;

export const INPUT: u32 = <u32>memory.data(INPUT_BYTES + MAX_RUN_BYTES, 8);
export const OUTPUT: u32 = <u32>memory.data(OUTPUT_BYTES + MAX_RUN_VALUES * 8, 8);

/** Decodes the runs that start in the input's first `length` bytes, or as many as fit. Returns the bytes written, or -1. */
export function decodeRuns(length: u32, isVersion2: bool, isSigned: bool): i32 {
  let out = OUTPUT;
  startAt(INPUT);
  while (at < INPUT + length && out < OUTPUT + OUTPUT_BYTES) {
    out += 8 * (isVersion2 ? readRunV2(isSigned, out) : readRunV1(isSigned, out));
    if (isMalformed) return -1;
  }
  return out - OUTPUT;
}

export function bytesRead(): u32 {
  return at - INPUT;
}
