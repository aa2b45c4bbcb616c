// A block's literal bytes: in a Huffman code where that saves enough, or else raw (RFC 8878, section 3.1.1.3.1).
import { buildCode, describeCode } from "./huffman";
import { BYTE_COUNTS, CODE_LENGTHS, CODES, LITERALS } from "./memory";

/** With fewer literals, the description of the code usually costs more than the code saves. */
const MIN_CODED_LITERALS: u32 = 64;
// The first four bits of the header: the kind of literals, and the form of their sizes.
const RAW: u32 = 0b1100;
const CODED_IN_FOUR_STREAMS: u64 = 0b1110;
const RAW_HEADER_BYTES: u32 = 3;
const CODED_HEADER_BYTES: u32 = 5;

export function writeRawLiterals(count: u32, out: u32): u32 {
  store<u32>(out, RAW | (count << 4));
  memory.copy(out + RAW_HEADER_BYTES, LITERALS, count);
  return out + RAW_HEADER_BYTES + count;
}

export function writeLiterals(count: u32, header: u32): u32 {
  if (count < MIN_CODED_LITERALS) return writeRawLiterals(count, header);
  countBytes(count);
  const codedBytes = buildCode(count) / 8;
  const body = header + CODED_HEADER_BYTES;
  // The sizes of the first three streams come before them.
  const sizes = describeCode(body);
  let out = sizes + 6;
  if (sizes === 0 || out - header + codedBytes + count / 64 >= count) return writeRawLiterals(count, header);

  const quarter = (count + 3) / 4;
  for (let stream: u32 = 0; stream < 4; stream++) {
    const end = writeStream(stream * quarter, min(count, (stream + 1) * quarter), out);
    if (stream < 3) store<u16>(sizes + stream * 2, end - out);
    out = end;
  }
  const fields = CODED_IN_FOUR_STREAMS | ((<u64>count) << 4) | ((<u64>(out - body)) << 22);
  store<u32>(header, <u32>fields);
  store<u8>(header, <u8>(fields >> 32), 4);
  return out;
}

function countBytes(count: u32): void {
  memory.fill(BYTE_COUNTS, 0, 256 * 4);
  let at: u32 = 0;
  for (; at + 4 <= count; at += 4) {
    inline.always(countByte(load<u8>(at, LITERALS)));
    inline.always(countByte(load<u8>(at, LITERALS + 1)));
    inline.always(countByte(load<u8>(at, LITERALS + 2)));
    inline.always(countByte(load<u8>(at, LITERALS + 3)));
  }
  for (; at < count; at++) countByte(load<u8>(at, LITERALS));
}

function countByte(byte: u32): void {
  store<u32>(byte * 4, load<u32>(byte * 4, BYTE_COUNTS) + 1, BYTE_COUNTS);
}

/** A reader starts at the last bit, so the bytes are written in reverse. This loop keeps its bits in registers. */
function writeStream(start: u32, at: u32, out: u32): u32 {
  let word: u64 = 0;
  let used: u32 = 0;
  for (; (at - start) % 4 !== 0; at--) {
    word |= codeOf(load<u8>(at, LITERALS - 1)) << used;
    used += lengthOf(load<u8>(at, LITERALS - 1));
  }
  while (true) {
    store<u64>(out, word);
    out += used >> 3;
    word >>= used & ~7;
    used &= 7;
    if (at === start) break;
    at -= 4;
    word |= codeOf(load<u8>(at, LITERALS + 3)) << used;
    used += lengthOf(load<u8>(at, LITERALS + 3));
    word |= codeOf(load<u8>(at, LITERALS + 2)) << used;
    used += lengthOf(load<u8>(at, LITERALS + 2));
    word |= codeOf(load<u8>(at, LITERALS + 1)) << used;
    used += lengthOf(load<u8>(at, LITERALS + 1));
    word |= codeOf(load<u8>(at, LITERALS)) << used;
    used += lengthOf(load<u8>(at, LITERALS));
  }
  // A one marks where the reader starts.
  store<u8>(out, <u32>word | (1 << used));
  return out + 1;
}

function codeOf(byte: u32): u64 {
  return <u64>load<u32>(byte * 4, CODES);
}

function lengthOf(byte: u32): u32 {
  return load<u32>(byte * 4, CODE_LENGTHS);
}
