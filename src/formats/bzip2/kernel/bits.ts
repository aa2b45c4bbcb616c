// bzip2 is big-endian and WebAssembly has no byte swap. With the input stored back to front, one little-endian load
// gives the next 57 bits or more, with the first as the highest bit.
import { INPUT, REVERSED_INPUT_END } from "./memory";

/** The next bit to read. It may pass the end by one group of codes before anyone checks. */
export let bitPosition: u32 = 0;
let bitCount: u32 = 0;

export function openBits(firstBit: u32, length: u32): void {
  for (let at: u32 = 0; at < length; at += 16) {
    const bytes = v128.load(INPUT + at);
    const reversed = i8x16.shuffle(bytes, bytes, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
    v128.store(REVERSED_INPUT_END - 16 - at, reversed);
  }
  bitPosition = firstBit;
  bitCount = length * 8;
}

export function peekBits(position: u32): u64 {
  return load<u64>(REVERSED_INPUT_END - 8 - (position >> 3)) << (position & 7);
}

/**
 * The next 56 bits or more, and then a one. That marker bit counts the bits that are shifted out: see `positionAfter`.
 */
export function peekMarkedBits(position: u32): u64 {
  return (load<u64>(REVERSED_INPUT_END - 8 - (position >> 3)) | 1) << (position & 7);
}

export function positionAfter(position: u32, markedBits: u64): u32 {
  return (position & ~7) + <u32>ctz(markedBits);
}

export function seekBits(position: u32): void {
  bitPosition = position;
}

export function isPastEnd(): bool {
  return bitPosition > bitCount;
}

/** Reads 1 to 32 bits. Past the end it returns zeros and does not advance, which ends every header loop. */
export function readBits(count: u32): u32 {
  if (isPastEnd()) return 0;
  const value = <u32>(peekBits(bitPosition) >> (64 - count));
  bitPosition += count;
  return value;
}
