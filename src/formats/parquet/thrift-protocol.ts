// parquetjs-lite's compact protocol, with our own primitives. The library's primitives call `new Buffer()` for every
// number, and for each such call Node takes a stack trace, to see whether to warn.
import { isUtf8 } from "node:buffer";
import { loadCommonJs } from "../../base/commonjs.js";

const { TCompactProtocol } = loadCommonJs<{ TCompactProtocol: new (transport: object) => object }>(
  "parquetjs-lite/modules/thrift-lite/index.js",
);

export class ThriftWriter extends TCompactProtocol {
  private bytes = Buffer.allocUnsafe(64);
  private size = 0;

  constructor() {
    super({});
  }

  /** A copy of all that was written. */
  finish(): Uint8Array {
    return new Uint8Array(this.bytes.subarray(0, this.size));
  }

  writeByte(byte: number): void {
    this.reserve(1);
    this.bytes[this.size++] = byte;
  }

  writeVarint32(value: number): void {
    this.writeVarint(value >>> 0);
  }

  writeI64(value: number): void {
    this.writeVarint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  writeString(value: string | Uint8Array): void {
    const bytes = typeof value === "string" ? Buffer.from(value) : value;
    this.writeVarint(bytes.length);
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.size);
    this.size += bytes.length;
  }

  private writeVarint(value: number): void {
    let rest = value;
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) this.writeByte(0x80 + (rest % 0x80));
    this.writeByte(rest);
  }

  private reserve(count: number): void {
    if (this.size + count > this.bytes.length) this.bytes = Buffer.concat([this.bytes], 2 * (this.size + count));
  }
}

export class ThriftReader extends TCompactProtocol {
  constructor(private readonly cursor: Cursor) {
    super(cursor);
  }

  /** Exact up to 2^53, which no size, offset or count reaches. */
  readVarint32(): number {
    let value = 0;
    for (let scale = 1; scale <= 2 ** 63; scale *= 0x80) {
      const byte = this.cursor.readByte();
      value += (byte & 0x7f) * scale;
      if (byte >= 0) return value;
    }
    throw new RangeError("a number is longer than ten bytes");
  }

  readI64(): number {
    const zigzag = this.readVarint32();
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }
}

/** What the library calls a transport. Reading past the end throws. */
export class Cursor {
  position = 0;

  constructor(private readonly bytes: Buffer) {}

  readByte(): number {
    return this.bytes.readInt8(this.position++);
  }

  read(length: number): Buffer {
    const start = this.position;
    this.position += length;
    if (this.position > this.bytes.length) throw new RangeError("a value runs past the end");
    return this.bytes.subarray(start, this.position);
  }

  /** The library asks for binary fields as strings too, so what is not text stays bytes. */
  readString(length: number): string | Buffer {
    const bytes = this.read(length);
    return isUtf8(bytes) ? bytes.toString() : bytes;
  }
}
