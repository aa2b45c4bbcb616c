// ORC's metadata is small, so a message is parsed completely, and its fields are looked up by number.
import Pbf from "pbf";
import { asBuffer } from "../../base/chunks.js";
import { damaged } from "./errors.js";

const VARINT = 0;
const LENGTH_DELIMITED = 2;
const MAX_VALUES = 1_000_000;

type Value = number | Uint8Array;

export class Fields {
  private readonly values = new Map<number, Value[]>();

  constructor(bytes: Uint8Array) {
    readEach(bytes, (pbf) => {
      const key = pbf.readVarint();
      const wireType = key & 7;
      if (wireType !== VARINT && wireType !== LENGTH_DELIMITED) return pbf.skip(key);
      const values = this.all(key >>> 3);
      values.push(wireType === VARINT ? pbf.readVarint() : pbf.readBytes());
      this.values.set(key >>> 3, values);
    });
  }

  has(field: number): boolean {
    return this.values.has(field);
  }

  /** Returns zero if the field is absent. */
  number(field: number): number {
    return this.numbers(field).at(-1) ?? 0;
  }

  /** Reads a repeated number, packed or not. */
  numbers(field: number): number[] {
    const numbers: number[] = [];
    for (const value of this.all(field)) {
      if (typeof value === "number") numbers.push(value);
      else readEach(value, (pbf) => numbers.push(pbf.readVarint()));
      if (numbers.length > MAX_VALUES) throw malformed();
    }
    if (!numbers.every(Number.isSafeInteger)) throw malformed();
    return numbers;
  }

  texts(field: number): string[] {
    return this.blobs(field).map((bytes) => asBuffer(bytes).toString());
  }

  /** Each message stays in memory in parsed form only while `read` runs. */
  messages<Result>(field: number, read: (fields: Fields) => Result): Result[] {
    return this.blobs(field).map((bytes) => read(new Fields(bytes)));
  }

  private blobs(field: number): Uint8Array[] {
    const values = this.all(field);
    if (!values.every((value) => typeof value !== "number")) throw malformed();
    return values;
  }

  private all(field: number): Value[] {
    return this.values.get(field) ?? [];
  }
}

/** The pbf library reads past the end, and throws plain errors. */
function readEach(bytes: Uint8Array, read: (pbf: Pbf) => void): void {
  const pbf = new Pbf(bytes);
  try {
    for (let count = 0; pbf.pos < bytes.length && count < MAX_VALUES; count++) read(pbf);
  } catch {
    throw malformed();
  }
  if (pbf.pos !== bytes.length) throw malformed();
}

function malformed(): Error {
  return damaged("its metadata cannot be parsed");
}
