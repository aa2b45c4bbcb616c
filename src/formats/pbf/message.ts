// Protocol buffers through the pbf library, with the bounds checks that it leaves out.
import Pbf from "pbf";

const VARINT = 0;
const LENGTH_DELIMITED = 2;
const GROUP_START = 3;
const GROUP_END = 4;

/** The data violates the format. `inBlob` adds the location. */
export class BadData extends Error {}

/** A cursor over a message's fields. */
export class Message {
  /** The number of the field that `next` moved to. */
  field = 0;
  private readonly pbf: Pbf;
  private key = 0;
  private isUnread = false;

  constructor(bytes: Uint8Array) {
    this.pbf = new Pbf(bytes);
  }

  /** Moves to the next field, skipping this one if it was not read. */
  next(): boolean {
    if (this.isUnread) this.skip();
    if (!this.hasMore()) return false;
    this.key = this.pbf.readVarint();
    this.field = this.key >>> 3;
    this.isUnread = true;
    return true;
  }

  private hasMore(): boolean {
    if (this.pbf.pos > this.pbf.length) throw new BadData("a field runs past the end of its message");
    return this.pbf.pos < this.pbf.length;
  }

  /** An int32 or int64 field, or one that is unsigned. It must be exact as a double. */
  integer(): number {
    this.expect(VARINT);
    const value = this.pbf.readVarint(true);
    this.hasMore();
    if (!Number.isSafeInteger(value)) throw new BadData("a number is too large");
    return value;
  }

  bytes(): Uint8Array {
    this.expect(LENGTH_DELIMITED);
    const length = this.pbf.readVarint();
    const start = this.pbf.pos;
    this.pbf.pos += length;
    this.hasMore();
    return this.pbf.buf.subarray(start, this.pbf.pos);
  }

  text(): string {
    return Buffer.from(this.bytes()).toString();
  }

  /** The pbf library does not support groups, an old form of nesting that is still legal. */
  private skip(): void {
    for (let [key, depth] = [this.key, 0]; ; key = this.pbf.readVarint()) {
      if ((key & 7) === GROUP_START) depth++;
      else if ((key & 7) === GROUP_END && depth > 0) depth--;
      else this.pbf.skip(key);
      if (depth === 0) return;
      if (!this.hasMore()) throw new BadData("a group does not end");
    }
  }

  private expect(wireType: number): void {
    if ((this.key & 7) !== wireType) throw new BadData(`field ${this.field} has the wrong wire type`);
    this.isUnread = false;
  }
}
