// DELTA_BINARY_PACKED for 64-bit integers. Differences wrap around, as the format says.
import { packBits, writeVarint } from "./bit-packing";
import { least, valueAt } from "./numbers";

const BLOCK_VALUES: u32 = 128;
const MINIBLOCKS: u32 = 4;
const MINIBLOCK_VALUES: u32 = BLOCK_VALUES / MINIBLOCKS;
/** fastparquet keeps two values and a byte in one 64-bit word. It misreads anything wider, without an error. */
const MAX_BIT_WIDTH: u32 = 28;

/**
 * Needs at least one value, and room at `deltas` for a block of them. Returns zero if the differences are too large for
 * this encoding.
 */
export function deltaEncode(values: u32, count: u32, deltas: u32, out: u32): u32 {
  out = writeVarint(BLOCK_VALUES, out);
  out = writeVarint(MINIBLOCKS, out);
  out = writeVarint(count, out);
  out = writeZigzag(load<i64>(values), out);
  for (let first: u32 = 1; first < count && out !== 0; first += BLOCK_VALUES) {
    const length = min(BLOCK_VALUES, count - first);
    for (let index: u32 = 0; index < length; index++) {
      store<i64>(deltas + index * 8, valueAt<i64>(values, first + index) - valueAt<i64>(values, first + index - 1));
    }
    out = writeBlock(deltas, length, out);
  }
  return out;
}

function writeBlock(deltas: u32, length: u32, out: u32): u32 {
  const minimum = least<i64>(deltas, length);
  const bitWidths = writeZigzag(minimum, out);
  out = bitWidths + MINIBLOCKS;
  for (let miniblock: u32 = 0; miniblock < MINIBLOCKS; miniblock++) {
    const first = miniblock * MINIBLOCK_VALUES;
    let bits: u64 = 0;
    for (let index = first; index < first + MINIBLOCK_VALUES; index++) {
      const excess: u64 = index < length ? valueAt<i64>(deltas, index) - minimum : 0;
      store<u64>(deltas + index * 8, excess);
      bits |= excess;
    }
    const bitWidth: u32 = 64 - <u32>clz(bits);
    if (bitWidth > MAX_BIT_WIDTH) return 0;
    store<u8>(bitWidths + miniblock, bitWidth);
    out = packBits<u64>(deltas + first * 8, MINIBLOCK_VALUES, bitWidth, out);
  }
  return out;
}

function writeZigzag(value: i64, out: u32): u32 {
  return writeVarint((value << 1) ^ (value >> 63), out);
}
