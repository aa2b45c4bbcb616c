// Stage 6: the block's CRC-32 (most significant bit first).
//
// x^300 + x^155 + x^117 + x^89 + 1 is a multiple of the CRC's polynomial, and so is its 128th power, whose terms are
// whole vectors apart. Dividing the text by that takes four XORs for 16 bytes and leaves 300 vectors with the same CRC.
// Only those go through the table.
import { CRC_QUOTIENT, CRC_STRETCH_BYTES, CRC_TABLE } from "./memory";

const POLYNOMIAL: u32 = 0x04c11db7;
const REMAINDER_BYTES: u32 = 300 * 16;
/**
 * Each vector of the quotient needs four of the 300 before it. So those are kept in front of the part that is being
 * computed.
 */
const STRETCH: u32 = CRC_QUOTIENT + REMAINDER_BYTES;

export function buildCrcTable(): void {
  for (let byte: u32 = 0; byte < 256; byte++) {
    let crc = byte << 24;
    for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc >> 31 ? POLYNOMIAL : 0);
    store<u32>(CRC_TABLE + byte * 4, crc);
  }
}

export function crcOf(text: u32, length: u32): u32 {
  if (length < 2 * REMAINDER_BYTES) return ~crcByTable(~0, text, length);

  memory.fill(CRC_QUOTIENT, 0, REMAINDER_BYTES);
  // The CRC's initial ones, placed where they invert the first four bytes and nothing else.
  store<u32>(CRC_QUOTIENT, ~0);
  for (const remainder = text + (length & ~15) - REMAINDER_BYTES; text < remainder; ) {
    const size = min(remainder - text, CRC_STRETCH_BYTES);
    for (let at: u32 = 0; at < size; at += 16) v128.store(at, inline.always(divide(text, at)), STRETCH);
    memory.copy(CRC_QUOTIENT, CRC_QUOTIENT + size, REMAINDER_BYTES);
    text += size;
  }
  // The last 300 vectors are not divided: they add nothing to the quotient, and what is left of them is the remainder.
  // Each is stored over a vector of the quotient that no later one reads.
  memory.fill(STRETCH, 0, REMAINDER_BYTES);
  for (let at: u32 = 0; at < REMAINDER_BYTES; at += 16) v128.store(at, divide(text, at), CRC_QUOTIENT);
  return ~crcByTable(crcByTable(0, CRC_QUOTIENT, REMAINDER_BYTES), text + REMAINDER_BYTES, length & 15);
}

function divide(text: u32, at: u32): v128 {
  const near = v128.xor(v128.load(at, CRC_QUOTIENT + 155 * 16), v128.load(at, CRC_QUOTIENT + 117 * 16));
  const far = v128.xor(v128.load(at, CRC_QUOTIENT + 89 * 16), v128.load(at, CRC_QUOTIENT));
  return v128.xor(v128.load(text + at), v128.xor(near, far));
}

function crcByTable(crc: u32, text: u32, length: u32): u32 {
  for (let at: u32 = 0; at < length; at++) {
    crc = (crc << 8) ^ load<u32>(((crc >> 24) ^ load<u8>(text + at)) * 4, CRC_TABLE);
  }
  return crc;
}
