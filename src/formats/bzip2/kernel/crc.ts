// Stage 5: the block's CRC-32 (most significant bit first).
//
// x^300 + x^155 + x^117 + x^89 + 1 is a multiple of the CRC's polynomial, and so is its 128th power,
// whose terms lie whole vectors apart. Dividing the text by that takes four XORs for 16 bytes and
// leaves 300 vectors with the same CRC. Only those go through the table.
import { CRC_RING, CRC_TABLE } from "./memory";

const POLYNOMIAL: u32 = 0x04c11db7;
const REMAINDER_BYTES: u32 = 300 * 16;
/** CRC_RING holds the latest 512 vectors of the quotient. */
const RING_BYTES: u32 = 512 * 16;

export function buildCrcTable(): void {
  for (let byte: u32 = 0; byte < 256; byte++) {
    let crc = byte << 24;
    for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc >> 31 ? POLYNOMIAL : 0);
    store<u32>(CRC_TABLE + byte * 4, crc);
  }
}

export function crcOf(text: u32, length: u32): u32 {
  if (length < 2 * REMAINDER_BYTES) return ~crcByTable(~0, text, length);

  memory.fill(CRC_RING, 0, RING_BYTES);
  // The CRC's initial ones, placed where they invert the first four bytes and nothing else.
  store<u32>(ringSlot(-REMAINDER_BYTES), ~0);
  const wholeVectors = length & ~15;
  let at: u32 = 0;
  for (; at < wholeVectors - REMAINDER_BYTES; at += 16) {
    v128.store(ringSlot(at), inline.always(divide(text, at)));
  }
  let crc: u32 = 0;
  for (; at < wholeVectors; at += 16) {
    v128.store(ringSlot(at), divide(text, at));
    crc = crcByTable(crc, ringSlot(at), 16);
    v128.store(ringSlot(at), i32x4.splat(0));
  }
  return ~crcByTable(crc, text + at, length - at);
}

function divide(text: u32, at: u32): v128 {
  const near = v128.xor(v128.load(ringSlot(at - (300 - 155) * 16)), v128.load(ringSlot(at - (300 - 117) * 16)));
  const far = v128.xor(v128.load(ringSlot(at - (300 - 89) * 16)), v128.load(ringSlot(at - 300 * 16)));
  return v128.xor(v128.load(text + at), v128.xor(near, far));
}

function ringSlot(at: u32): u32 {
  return CRC_RING + (at & (RING_BYTES - 1));
}

function crcByTable(crc: u32, text: u32, length: u32): u32 {
  for (let at: u32 = 0; at < length; at++) {
    crc = (crc << 8) ^ load<u32>(((crc >> 24) ^ load<u8>(text + at)) * 4, CRC_TABLE);
  }
  return crc;
}
