// The inverse of bit-packing.ts and delta.ts. On damaged input these functions return wrong values or trap, but they
// always terminate.
import { valueAt } from "./numbers";

/** Where the last varint ended. */
let cursor: u32 = 0;

function readVarint(at: u32): u64 {
  let value: u64 = 0;
  let shift: u32 = 0;
  do {
    value |= (<u64>(load<u8>(at) & 0x7f)) << shift;
    shift += 7;
  } while (load<u8>(at++) >= 0x80);
  cursor = at;
  return value;
}

function readZigzag(at: u32): u64 {
  const value = readVarint(at);
  return (value >> 1) ^ -(value & 1);
}

/** Up to 57 bits, lowest first. */
function bitsAt(at: u32, bit: u32, mask: u64): u64 {
  return (load<u64>(at + (bit >> 3)) >> (bit & 7)) & mask;
}

function maskOf(bitWidth: u32): u64 {
  return ((<u64>1) << bitWidth) - 1;
}

/** Returns the position after the input. */
export function unpackHybrid<T>(at: u32, count: u32, bitWidth: u32, out: u32): u32 {
  const size = <u32>sizeof<T>();
  const mask = maskOf(bitWidth);
  for (const end = out + count * size; out < end; ) {
    const header = <u32>readVarint(at);
    const values = header & 1 ? (header >> 1) * 8 : header >> 1;
    const runEnd = out + min(values, (end - out) / size) * size;
    at = cursor;
    if (header & 1) {
      for (let bit: u32 = 0; out < runEnd; out += size, bit += bitWidth) store<T>(out, <T>bitsAt(at, bit, mask));
      at += (min(values, count + 7) / 8) * bitWidth;
    } else {
      for (const value = <T>bitsAt(at, 0, mask); out < runEnd; out += size) store<T>(out, value);
      at += (bitWidth + 7) / 8;
    }
  }
  return at;
}

/** Writes `count` values. */
export function unpackDeltas(at: u32, count: u32, out: u32): void {
  const blockValues = <u32>readVarint(at);
  const miniblocks = <u32>readVarint(cursor);
  const miniblockValues = blockValues / miniblocks;
  if (readVarint(cursor) !== <u64>count || miniblockValues === 0) unreachable();
  let value = readZigzag(cursor);
  store<u64>(out, value);
  for (let index: u32 = 1; index < count; ) {
    const minimum = readZigzag(cursor);
    const bitWidths = cursor;
    at = bitWidths + miniblocks;
    for (let miniblock: u32 = 0; miniblock < miniblocks; miniblock++) {
      const bitWidth = <u32>load<u8>(bitWidths + miniblock);
      // In two halves, as one load does not hold 64 bits at every offset.
      const lowMask = maskOf(min(32, bitWidth));
      const highMask = maskOf(max(32, bitWidth) - 32);
      for (let bit: u32 = 0, end = min(count, index + miniblockValues); index < end; index++, bit += bitWidth) {
        value += minimum + (bitsAt(at, bit, lowMask) | (bitsAt(at, bit + 32, highMask) << 32));
        store<u64>(out + index * 8, value);
      }
      at += (miniblockValues / 8) * bitWidth;
    }
    cursor = at;
  }
}

export function countLevel(levels: u32, count: u32, level: u32): u32 {
  let found: u32 = 0;
  let entry: u32 = 0;
  for (; entry + 16 <= count; entry += 16)
    found += popcnt(i8x16.bitmask(i8x16.eq(v128.load(levels + entry), i8x16.splat(<i8>level))));
  for (; entry < count; entry++) found += <u32>(<u32>load<u8>(levels + entry) === level);
  return found;
}

/**
 * Moves the entries of the wanted rows to the front of the levels, and returns their count. Each gets the number of its
 * value in `picks`, or -1. `rows` is sorted and ends in -1; a zero pointer means all rows.
 */
export function selectEntries(
  definitions: u32,
  repetitions: u32,
  count: u32,
  maxDefinition: u32,
  rows: u32,
  picks: u32,
): u32 {
  let kept: u32 = 0;
  let value: i32 = 0;
  let row: i32 = -1;
  let next: u32 = 0;
  for (let entry: u32 = 0; entry < count; entry++) {
    const definition = <u32>load<u8>(definitions + entry);
    const repetition = load<u8>(repetitions + entry);
    row += <i32>(repetition === 0);
    if (rows && row > valueAt<i32>(rows, next) && valueAt<i32>(rows, ++next) < 0) break;
    if (!rows || row === valueAt<i32>(rows, next)) {
      store<u8>(definitions + kept, definition);
      store<u8>(repetitions + kept, repetition);
      store<i32>(picks + kept++ * 4, definition === maxDefinition ? value : -1);
    }
    value += <i32>(definition === maxDefinition);
  }
  return kept;
}
