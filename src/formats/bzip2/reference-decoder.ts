// unbzip2-stream's decoder, a block at a time. Its stream class would decode all that it has been given before
// returning any of it, so a small file could fill the memory.
import bzip2 from "unbzip2-stream/lib/bzip2.js";
import { messageOf, OsmChangesetsError } from "../../base/errors.js";
import { type ByteWindow, readWindow, WindowTooShort } from "../../base/window.js";
import { type BlockDecoder, type DecodedBlock, damaged, endsEarly, randomised } from "./blocks.js";

const MAX_PACKED_BYTES = 900_000;
const MAX_TEXT_BYTES = (MAX_PACKED_BYTES / 5) * 259;

export class ReferenceDecoder implements BlockDecoder {
  private readonly rows = new Int32Array(MAX_PACKED_BYTES);
  private readonly text = new Uint8Array(MAX_TEXT_BYTES);

  constructor() {
    // The library makes its tables when it reads a header, and those are read elsewhere.
    const header = [0x425a68, "9".charCodeAt(0)];
    bzip2.header(() => header.shift() ?? 0);
  }

  decode(window: ByteWindow, bit: number): DecodedBlock {
    const bits = new BitReader(window, bit);
    let length = 0;
    const write = (byte: number): void => {
      this.text[length++] = byte;
    };
    this.rows.fill(-1);
    try {
      bzip2.decompress((count) => bits.read(count), write, this.rows, MAX_PACKED_BYTES, 0);
    } catch (error) {
      if (error instanceof WindowTooShort || error instanceof OsmChangesetsError) throw error;
      throw fromLibraryError(error, bit);
    }
    const unused = this.rows.indexOf(-1);
    return {
      text: this.text.subarray(0, length),
      packedSize: unused < 0 ? MAX_PACKED_BYTES : unused,
      endBit: bits.position,
    };
  }
}

/** The library reports the kind of an error only as text. This is the only function that reads that text. */
function fromLibraryError(error: unknown, bit: number): OsmChangesetsError {
  const message = messageOf(error);
  if (message.includes("obsolete")) return randomised(bit);
  return damaged(bit, message.includes("crc") ? "a block fails its CRC check" : "a block is invalid");
}

class BitReader {
  private bytes: Uint8Array = new Uint8Array(0);
  private firstByte = 0;
  private bit: number;

  constructor(
    private readonly window: ByteWindow,
    position: number,
  ) {
    this.firstByte = Math.floor(position / 8);
    this.bit = position % 8;
  }

  get position(): number {
    return this.firstByte * 8 + this.bit;
  }

  read(count: number): number {
    let value = 0;
    for (let left = count; left > 0; left--, this.bit++) {
      if (this.bit >> 3 === this.bytes.length) this.refill();
      value = (value << 1) | ((this.bytes[this.bit >> 3] >> (7 - (this.bit & 7))) & 1);
    }
    return value;
  }

  private refill(): void {
    this.firstByte += this.bytes.length;
    this.bit &= 7;
    this.bytes = readWindow(this.window, this.firstByte, 64 * 1024);
    if (this.bytes.length === 0) throw endsEarly(this.window);
  }
}
