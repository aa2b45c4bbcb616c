// Compresses coordinates into a frame of zstd (RFC 8878), which any reader takes. AssemblyScript, compiled
// to WebAssembly with SIMD.
//
// zstd's own search misses most of what coordinates share, at any level that is fast. This one knows where to
// look. Literal bytes are stored as they are, being noise. The output depends on the input alone.
import { closeBits, flushBits, openBits, putBits } from "./bits";
import { buildTable, firstState, STATE_BITS, stateBefore } from "./fse";
import { findSequences, forgetValues, sequencesEnd } from "./matches";
import {
  BLOCK_BYTES,
  INPUT,
  LENGTH_CODE,
  LITERAL_BITS,
  LITERAL_CODE,
  LITERAL_COUNT,
  OFFSET,
  OFFSET_CODE,
  SEQUENCE_BYTES,
  SEQUENCES,
} from "./memory";

export { INPUT };

const MAGIC: u32 = 0xfd2f_b528;
/** One segment, whose size follows in four bytes. */
const FRAME_DESCRIPTOR: u8 = 0xa0;
const RAW_BLOCK: u32 = 0;
const COMPRESSED_BLOCK: u32 = 2;
/** Of a block, and of its literals. */
const HEADER_BYTES: u32 = 3;
const RAW_LITERALS: u32 = 0b1100;
const THREE_OWN_TABLES: u8 = 0b1010_1000;

/** The `length` bytes in INPUT end in doubles, from `valuesStart` on. Returns the position after the frame. */
export function compress(length: u32, valuesStart: u32, out: u32): u32 {
  store<u32>(out, MAGIC);
  store<u8>(out, FRAME_DESCRIPTOR, 4);
  store<u32>(out, length, 5);
  out += 9;
  forgetValues();
  for (let at: u32 = 0; at < length; ) {
    const size = min(BLOCK_BYTES, (at < valuesStart ? valuesStart : length) - at);
    const body = out + HEADER_BYTES;
    const packed = at < valuesStart ? size : compressBlock(INPUT + at, INPUT + at + size, body) - body;
    if (packed >= size) memory.copy(body, INPUT + at, size);
    at += size;
    const type = packed < size ? COMPRESSED_BLOCK : RAW_BLOCK;
    storeHeader(out, <u32>(at === length) | (type << 1) | (min(packed, size) << 3));
    out = body + min(packed, size);
  }
  return out;
}

function compressBlock(start: u32, end: u32, header: u32): u32 {
  let out = findSequences(start, end, header + HEADER_BYTES);
  storeHeader(header, RAW_LITERALS | ((out - header - HEADER_BYTES) << 4));
  const count = (sequencesEnd - SEQUENCES) / SEQUENCE_BYTES;
  // Then the block is larger than its input, and is not used.
  if (count === 0) return out;
  if (count >= 0x80) store<u8>(out++, 0x80 | (count >> 8));
  store<u8>(out++, count);
  store<u8>(out++, THREE_OWN_TABLES);
  out = buildTable(LITERAL_CODE, 36, sequencesEnd, out);
  out = buildTable(OFFSET_CODE, 29, sequencesEnd, out);
  out = buildTable(LENGTH_CODE, 32, sequencesEnd, out);
  return writeSequences(out);
}

/** A reader starts at the last bit, so all is written in reverse. */
function writeSequences(out: u32): u32 {
  openBits(out);
  let sequence = sequencesEnd - SEQUENCE_BYTES;
  let offset = firstState(OFFSET_CODE, sequence);
  let length = firstState(LENGTH_CODE, sequence);
  let literal = firstState(LITERAL_CODE, sequence);
  while (true) {
    inline.always(putBits(load<u32>(sequence, LITERAL_COUNT), load<u8>(sequence, LITERAL_BITS)));
    inline.always(flushBits());
    inline.always(putBits(load<u32>(sequence, OFFSET), load<u8>(sequence, OFFSET_CODE)));
    inline.always(flushBits());
    if (sequence === SEQUENCES) break;
    sequence -= SEQUENCE_BYTES;
    offset = inline.always(stateBefore(OFFSET_CODE, sequence, offset));
    length = inline.always(stateBefore(LENGTH_CODE, sequence, length));
    literal = inline.always(stateBefore(LITERAL_CODE, sequence, literal));
  }
  putBits(length, STATE_BITS);
  putBits(offset, STATE_BITS);
  putBits(literal, STATE_BITS);
  putBits(1, 1);
  return closeBits();
}

function storeHeader(at: u32, header: u32): void {
  store<u16>(at, header);
  store<u8>(at, header >> 16, 2);
}
