// Compresses a page into a frame of zstd (RFC 8878), which any zstd reader accepts. AssemblyScript, compiled to
// WebAssembly with SIMD.
//
// It replaces zstd's level 1. Each block is split into copies of earlier bytes and the literal bytes between them. Then
// the literals get a Huffman code, and the copies are coded by FSE. The output depends on the input alone.
import { findCoordinateCopies, forgetCoordinates } from "./coordinates";
import { findCopies, forgetText } from "./copies";
import { writeLiterals, writeRawLiterals } from "./literals";
import { BLOCK_BYTES, INPUT } from "./memory";
import { beginBlock, endBlock, writeSequences } from "./sequences";

export { INPUT };

const MAGIC: u32 = 0xfd2f_b528;
/** The frame's descriptor. Its top two bits say in how many bytes the size follows. */
const ONE_SEGMENT: u32 = 0x20;
const RAW_BLOCK: u32 = 0;
const COMPRESSED_BLOCK: u32 = 2;
const BLOCK_HEADER_BYTES: u32 = 3;

/** Of the `length` bytes in INPUT, those from `coordinatesStart` on are doubles. Returns the position after the frame. */
export function compress(length: u32, coordinatesStart: u32, out: u32): u32 {
  out = writeFrameHeader(length, out);
  forgetText(coordinatesStart);
  let at: u32 = 0;
  // An empty page needs a block too.
  do {
    const isCoordinates = at >= coordinatesStart && at < length;
    if (isCoordinates && at === coordinatesStart) forgetCoordinates();
    const size = min(BLOCK_BYTES, (isCoordinates ? length : coordinatesStart) - at);
    const body = out + BLOCK_HEADER_BYTES;
    const packed = compressBlock(INPUT + at, INPUT + at + size, isCoordinates, body) - body;
    if (packed >= size) memory.copy(body, INPUT + at, size);
    at += size;
    const type = packed < size ? COMPRESSED_BLOCK : RAW_BLOCK;
    const header = <u32>(at === length) | (type << 1) | (min(packed, size) << 3);
    store<u16>(out, header);
    store<u8>(out, header >> 16, 2);
    out = body + min(packed, size);
  } while (at < length);
  return out;
}

function writeFrameHeader(length: u32, out: u32): u32 {
  const sizeForm: u32 = length < 256 ? 0 : length < 65_536 ? 1 : 2;
  store<u32>(out, MAGIC);
  store<u8>(out, ONE_SEGMENT | (sizeForm << 6), 4);
  // A size of two bytes counts from 256.
  store<u32>(out, sizeForm === 1 ? length - 256 : length, 5);
  return out + 5 + (1 << sizeForm);
}

function compressBlock(start: u32, end: u32, isCoordinates: bool, out: u32): u32 {
  beginBlock();
  const rest = isCoordinates ? findCoordinateCopies(start, end) : findCopies(start, end);
  const literals = endBlock(rest, end);
  // The bytes of coordinates that are left after the copies are random, so they are stored raw.
  return writeSequences(isCoordinates ? writeRawLiterals(literals, out) : writeLiterals(literals, out));
}
