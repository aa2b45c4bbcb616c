// The container format of bzip2: any number of streams, each with a header, blocks and an end marker.
import { failure, type OsmChangesetsError } from "../../base/errors.js";
import { formatCount } from "../../base/text.js";
import { type ByteWindow, readWindow, WindowTooShort } from "../../base/window.js";

const BLOCK_MAGIC = 0x3141_5926_5359;
const END_MAGIC = 0x1772_4538_5090;
export const MAGIC_BITS = 48;
/** The first block's position, after "BZh9". */
export const HEADER_BITS = 32;

export interface DecodedBlock {
  /** Valid until the decoder's next block. */
  text: Uint8Array;
  /** The size before runs were expanded, which the stream's level limits. */
  packedSize: number;
  endBit: number;
}

export interface BlockDecoder {
  /** Decodes the block whose magic starts at `bit`, and checks its CRC. */
  decode(window: ByteWindow, bit: number): DecodedBlock;
}

/**
 * A header, block or end marker that a reader has read. A reader that starts within a stream cannot check these, so
 * `StreamChecker` does.
 */
export type Frame =
  | { kind: "header"; bit: number; level: number }
  | { kind: "block"; bit: number; crc: number; packedSize: number }
  | { kind: "end"; bit: number; crc: number };

export class BlockReader {
  readonly frames: Frame[] = [];
  private isBetweenStreams: boolean;

  /** @param bit zero, or the position of a block */
  constructor(
    private readonly decoder: BlockDecoder,
    public bit: number,
  ) {
    this.isBetweenStreams = bit === 0;
  }

  /** The next block, or undefined at the end. After `WindowTooShort` it can be called again. */
  next(window: ByteWindow): { bit: number; text: Uint8Array } | undefined {
    while (true) {
      if (this.isBetweenStreams) {
        if (window.isFinal && this.bit === window.end * 8) return undefined;
        this.readHeader(window);
      }
      const { bit } = this;
      const magic = readBits(window, bit, MAGIC_BITS);
      if (magic !== BLOCK_MAGIC && magic !== END_MAGIC) throw damaged(bit, "the expected start of a block is missing");
      const crc = readBits(window, bit + MAGIC_BITS, 32);
      if (magic === BLOCK_MAGIC) {
        const { text, packedSize, endBit } = this.decoder.decode(window, bit);
        this.frames.push({ kind: "block", bit, crc, packedSize });
        this.bit = endBit;
        return { bit, text };
      }
      this.frames.push({ kind: "end", bit, crc });
      this.bit = Math.ceil((bit + MAGIC_BITS + 32) / 8) * 8;
      this.isBetweenStreams = true;
    }
  }

  private readHeader(window: ByteWindow): void {
    const header = String.fromCharCode(...readWindow(window, this.bit / 8, 4));
    if (header.length < 4 && "BZh".startsWith(header)) throw endsEarly(window);
    if (!/^BZh[1-9]/.test(header)) throw damaged(this.bit, "what follows the end of a stream is not bzip2");
    this.frames.push({ kind: "header", bit: this.bit, level: Number(header[3]) });
    this.bit += HEADER_BITS;
    this.isBetweenStreams = false;
  }
}

/** Checks what spans blocks: each stream's CRC, and the size that its header declares. */
export class StreamChecker {
  private lastBit = -1;
  private level = 0;
  private crc = 0;

  /** Takes all frames in order. Neighbouring readers overlap, so a frame may come twice. */
  check(frames: readonly Frame[]): void {
    for (const frame of frames) {
      if (frame.bit <= this.lastBit) continue;
      this.lastBit = frame.bit;
      if (frame.kind === "header") {
        this.level = frame.level;
        this.crc = 0;
      } else if (this.level === 0) {
        // Reading began within this stream, so only its blocks' own CRCs can be checked.
      } else if (frame.kind === "block") {
        if (frame.packedSize > this.level * 100_000) throw damaged(frame.bit, "a block is over its declared size");
        this.crc = (((this.crc << 1) | (this.crc >>> 31)) ^ frame.crc) >>> 0;
      } else if (frame.crc !== this.crc) {
        throw damaged(frame.bit, "a stream fails its CRC check");
      }
    }
  }
}

/** For each byte value, the shifts (as bits) at which it is the second byte of a block's magic. */
const SHIFTS_BY_SECOND_BYTE = new Uint8Array(256);
const SHIFTS_BY_THIRD_BYTE = new Uint8Array(256);
for (let shift = 0; shift < 8; shift++) {
  SHIFTS_BY_SECOND_BYTE[(0x3141 >> shift) & 255] |= 1 << shift;
  SHIFTS_BY_THIRD_BYTE[(0x4159 >> shift) & 255] |= 1 << shift;
}

/**
 * The first block magic that starts in the bytes `start` to `end`. The pattern may also occur by chance, inside a
 * block.
 */
export function findBlockMagic(window: ByteWindow, start: number, end: number): number | undefined {
  const step = 32 * 1024;
  for (let from = start; from < end; from += step) {
    const bytes = readWindow(window, from + 1, Math.min(step, end - from));
    for (let at = nextCandidate(bytes, 0); at < bytes.length; at = nextCandidate(bytes, at + 1)) {
      for (let shifts = SHIFTS_BY_SECOND_BYTE[bytes[at]]; shifts !== 0; shifts &= shifts - 1) {
        const bit = (from + at) * 8 + 31 - Math.clz32(shifts & -shifts);
        const fits = !window.isFinal || bit + MAGIC_BITS <= window.end * 8;
        if (fits && readBits(window, bit, MAGIC_BITS) === BLOCK_MAGIC) return bit;
      }
    }
  }
  return undefined;
}

/** The last byte is always a candidate, because no following byte can rule it out. */
function nextCandidate(bytes: Uint8Array, from: number): number {
  let at = from;
  while (at + 1 < bytes.length && !(SHIFTS_BY_SECOND_BYTE[bytes[at]] & SHIFTS_BY_THIRD_BYTE[bytes[at + 1]])) at++;
  return at;
}

/** Reads up to 48 bits, most significant first. */
function readBits(window: ByteWindow, bit: number, count: number): number {
  if (bit + count > window.end * 8) throw endsEarly(window);
  const skipped = bit % 8;
  const bytes = readWindow(window, Math.floor(bit / 8), Math.ceil((skipped + count) / 8));
  let value = bytes[0] & (255 >> skipped);
  for (let at = 1, left = count - 8 + skipped; left > 0; at++, left -= 8) {
    const taken = Math.min(8, left);
    value = value * (1 << taken) + (bytes[at] >> (8 - taken));
  }
  return value;
}

export function endsEarly(window: ByteWindow): Error {
  if (!window.isFinal) return new WindowTooShort();
  const problem = `the input ends in the middle of a bzip2 block (byte ${formatCount(window.end)})`;
  return failure("input", problem, "The download is probably incomplete. Fetch it again.");
}

export function damaged(bit: number, cause: string): OsmChangesetsError {
  const problem = `the bzip2 data is damaged at byte ${formatCount(Math.floor(bit / 8))}: ${cause}`;
  return failure("input", problem, "Fetch the file again, and compare it with its published MD5 checksum.");
}

export function randomised(bit: number): OsmChangesetsError {
  const problem = `the bzip2 block at byte ${formatCount(Math.floor(bit / 8))} is damaged, or is randomised, an obsolete feature of bzip2 0.9.0`;
  return failure("input", problem, "If `bzip2 -t` accepts the file, pipe `bzip2 -dc` into this command.");
}
