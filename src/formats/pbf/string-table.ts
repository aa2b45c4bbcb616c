import { isUtf8 } from "node:buffer";
import { asBuffer } from "../../base/chunks.js";
import type { StringBuilder } from "../../columns/builders.js";
import { BadData, Message } from "../protobuf.js";

/** A block's strings, which its elements name by index. They stay bytes. */
export class StringTable {
  private readonly starts: number[] = [];
  private readonly ends: number[] = [];
  private readonly keyNumbers: Int32Array;
  private readonly numbersByKey = new Map<string, number>();

  constructor(private readonly bytes: Uint8Array) {
    const table = new Message(bytes);
    while (table.next()) {
      if (table.field !== 1) continue;
      const text = table.bytes();
      if (text.some((byte) => byte >= 0x80) && !isUtf8(text))
        throw new BadData(`string ${this.starts.length} is invalid UTF-8`);
      this.starts.push(text.byteOffset - bytes.byteOffset);
      this.ends.push(text.byteOffset - bytes.byteOffset + text.length);
    }
    this.keyNumbers = new Int32Array(this.starts.length);
  }

  /** Returns the string's length. */
  copyTo(builder: StringBuilder, index: number): number {
    this.check(index);
    builder.add(this.bytes, this.starts[index], this.ends[index]);
    return this.ends[index] - this.starts[index];
  }

  /** A small number that is the same for equal strings, which a table may list more than once. */
  keyNumber(index: number): number {
    this.check(index);
    if (this.keyNumbers[index] === 0) {
      const key = asBuffer(this.bytes).toString("latin1", this.starts[index], this.ends[index]);
      if (!this.numbersByKey.has(key)) this.numbersByKey.set(key, this.numbersByKey.size + 1);
      this.keyNumbers[index] = this.numbersByKey.get(key) ?? 0;
    }
    return this.keyNumbers[index];
  }

  private check(index: number): void {
    if (!(index >= 0 && index < this.starts.length)) throw new BadData(`there is no string ${index}`);
  }
}
