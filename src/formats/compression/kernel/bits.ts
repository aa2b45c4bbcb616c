// Writes bits, lowest first. At most 56 may be put between two flushes.

let word: u64 = 0;
let used: u32 = 0;
let out: u32 = 0;

export function openBits(at: u32): void {
  word = 0;
  used = 0;
  out = at;
}

/** The lowest `count` bits of `value`. */
export function putBits(value: u32, count: u32): void {
  word |= (<u64>value & (((<u64>1) << count) - 1)) << used;
  used += count;
}

export function flushBits(): void {
  store<u64>(out, word);
  out += used >> 3;
  word >>= used & ~7;
  used &= 7;
}

/** Pads the last byte with zeros, and returns the position after it. */
export function closeBits(): u32 {
  flushBits();
  return out + <u32>(used > 0);
}
