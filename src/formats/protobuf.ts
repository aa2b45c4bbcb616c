// Protocol buffers through the pbf library, with the bounds checks that it leaves out.
import Pbf from "pbf";

const VARINT = 0;
const LENGTH_DELIMITED = 2;
const GROUP_START = 3;
const GROUP_END = 4;
const NOTHING = new Uint8Array(0);

/** The data is not what the format allows. The caller says where. pbf throws plain errors too. */
export class BadData extends Error {}

/** A cursor over a message's fields. It can be pointed at one message after another. */
export class Message {
  /** The number of the field that `next` came to. */
  field = 0;
  private readonly pbf = new Pbf(NOTHING);
  private key = 0;
  private isUnread = false;

  constructor(bytes: Uint8Array = NOTHING) {
    this.open(bytes);
  }

  open(bytes: Uint8Array, start = 0, end = bytes.length): this {
    this.pbf.buf = bytes;
    this.pbf.pos = start;
    this.pbf.length = end;
    this.isUnread = false;
    return this;
  }

  /** Moves to the next field, passing over this one if it was not read. */
  next(): boolean {
    if (this.isUnread) this.skip();
    if (!this.hasMore()) return false;
    this.key = this.pbf.readVarint();
    this.field = this.key >>> 3;
    this.isUnread = true;
    return true;
  }

  hasMore(): boolean {
    if (this.pbf.pos > this.pbf.length) throw new BadData("a field runs past the end of its message");
    return this.pbf.pos < this.pbf.length;
  }

  /** An int32 or int64 field, or one that is unsigned. It must be exact as a double. */
  integer(): number {
    this.expect(VARINT);
    return this.packedInteger();
  }

  bytes(): Uint8Array {
    const start = this.skipBytes();
    return this.pbf.buf.subarray(start, this.pbf.pos);
  }

  text(): string {
    return Buffer.from(this.bytes()).toString();
  }

  /** Points `inner` at this field's content: a message, or packed numbers. */
  enter(inner: Message): Message {
    const start = this.skipBytes();
    return inner.open(this.pbf.buf, start, this.pbf.pos);
  }

  packedInteger(): number {
    const value = this.pbf.pos < this.pbf.length ? this.pbf.readVarint(true) : undefined;
    if (value === undefined || this.pbf.pos > this.pbf.length) throw new BadData("a list of numbers is too short");
    if (!Number.isSafeInteger(value)) throw new BadData("a number is too large");
    return value;
  }

  /** pbf does not know groups, an old way to nest that is still legal. */
  private skip(): void {
    for (let [key, depth] = [this.key, 0]; ; key = this.pbf.readVarint()) {
      if ((key & 7) === GROUP_START) depth++;
      else if ((key & 7) === GROUP_END && depth > 0) depth--;
      else this.pbf.skip(key);
      if (depth === 0) return;
      if (!this.hasMore()) throw new BadData("a group does not end");
    }
  }

  private skipBytes(): number {
    this.expect(LENGTH_DELIMITED);
    const length = this.pbf.readVarint();
    const start = this.pbf.pos;
    this.pbf.pos += length;
    this.hasMore();
    return start;
  }

  private expect(wireType: number): void {
    if ((this.key & 7) !== wireType) throw new BadData(`field ${this.field} has the wrong wire type`);
    this.isUnread = false;
  }
}
