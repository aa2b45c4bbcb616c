// Encodes one leaf column as the uncompressed bodies of its pages.

import { viewOf, widthOf } from "../../columns/types.js";
import { bitWidthOf, type DictionaryRegions, kernel, memory, Workspace } from "./kernel-host.js";
import type { Leaf } from "./levels.js";

/** "repeats" asks for a dictionary only if half of the values are repeats, which is always the rule for numbers. */
export type Preference = "dictionary" | "repeats" | "delta" | "plain";

export interface Bounds {
  min: Buffer;
  max: Buffer;
}

/** The bodies are in the kernel's memory, and are valid until the next column is encoded. */
export interface Pages {
  encoding: "PLAIN" | "DELTA_BINARY_PACKED" | "RLE_DICTIONARY";
  dictionary?: { entries: number; body: Uint8Array };
  /** The levels, then the values. */
  data: Uint8Array;
  nulls: number;
  bounds?: Bounds;
}

/** Statistics are for filters, and nobody filters on longer strings. */
const MAX_BOUND_BYTES = 256;
export function encodePages(leaf: Leaf, preference: Preference): Pages {
  const page = new PageEncoder(leaf);
  if (leaf.column.entries) return page.pooledStrings(leaf.column.entries);
  return widthOf(leaf.type) === 0 ? page.strings(preference) : page.numbers(preference);
}

class PageEncoder {
  private readonly space = new Workspace();
  private readonly present: number;
  /** How many values are not null. */
  private readonly count: number;
  private readonly start: number;
  private end: number;

  constructor(private readonly leaf: Leaf) {
    const { column, definitions, repetitions, maxDefinition, maxRepetition } = leaf;
    this.present = this.space.place(leaf.present);
    this.count = kernel.countLevel(this.present, column.length, 1);
    // No encoding adds more than nine bytes to a value, or needs more than three for a pair of levels.
    this.start = this.end = this.space.allocate(column.values.length + this.count * 9 + definitions.length * 3);
    if (maxRepetition > 0) this.writeLevels(repetitions, maxRepetition);
    if (maxDefinition > 0) this.writeLevels(definitions, maxDefinition);
  }

  strings(preference: Preference): Pages {
    const { column, type } = this.leaf;
    const offsets = this.space.place(column.offsets);
    const bytes = this.space.place(column.values);
    const bounds = (from: number, to: number): Bounds | undefined =>
      type.kind === "string" ? stringBounds(from, to) : undefined;
    const mostEntries = preference === "repeats" ? this.count / 2 + 1 : this.count;
    // The smaller table is quicker to clear, and has room for at least half of the values.
    const attempts = preference === "plain" || this.count === 0 ? [] : preference === "repeats" ? [0] : [0, 1];
    for (const spareBits of attempts) {
      const regions = this.dictionaryRegions(column.values.length + this.count * 4, bitWidthOf(this.count) + spareBits);
      const entries = kernel.stringDictionary(offsets, bytes, this.present, this.count, ...regions);
      const [, , indexes, body] = regions;
      const end = kernel.dictionaryEnd.value;
      if (entries > 0 && entries <= mostEntries)
        return this.withDictionary(entries, indexes, body, end, bounds(body, end));
    }
    const first = this.end;
    this.end = kernel.plainStrings(offsets, bytes, this.present, column.length, first);
    return this.pages("PLAIN", bounds(first, this.end));
  }

  /** Always uses a dictionary, because the expanded strings could be far larger than their pool. */
  pooledStrings(entries: Int32Array): Pages {
    const { count, space } = this;
    const { offsets, values: text, length } = this.leaf.column;
    if (count === 0) return this.pages("PLAIN");
    const poolLength = offsets.length - 1;
    const [values, used] = [space.place(entries), space.allocate(poolLength)];
    if (count < length) kernel.dropNulls(values, 4, this.present, length);
    kernel.markUsed(values, count, used, poolLength);
    const inUse = kernel.countLevel(used, poolLength, 1);
    const pool = [space.place(offsets), space.place(text), used] as const;
    const regions = this.dictionaryRegions(text.length + inUse * 4, bitWidthOf(inUse) + 1, poolLength);
    const [, , indexes, body] = regions;
    const distinct = this.leaf.column.distinct ? 0 : kernel.stringDictionary(...pool, inUse, ...regions);
    // If the hashing was not needed or gave up, the dictionary is the strings in use, with any repeats.
    const end = distinct > 0 ? kernel.dictionaryEnd.value : kernel.plainStrings(...pool, poolLength, body);
    kernel.renumber(values, count, used, poolLength, indexes, inUse, distinct > 0);
    return this.withDictionary(distinct || inUse, values, body, end, stringBounds(body, end));
  }

  numbers(preference: Preference): Pages {
    const { count, leaf } = this;
    const { kind } = leaf.type;
    if (count === 0) return this.pages("PLAIN");
    const physical = physicalValues(leaf);
    const width = physical.length / leaf.column.length;
    const values = this.space.place(physical);
    if (count < leaf.column.length) kernel.dropNulls(values, width, this.present, leaf.column.length);
    const bounds =
      kind === "decimal" ? undefined : this.numberBounds(values, width, kind === "float" || kind === "double");

    if (kind === "boolean") {
      memory().fill(0, values + count, values + count + 8);
      this.end = kernel.plainBooleans(values, count, this.end);
      return this.pages("PLAIN", bounds);
    }
    if (preference === "delta" && width === 8 && kind !== "double") {
      const end = kernel.deltaEncode(values, count, this.space.allocate(0), this.end);
      if (end !== 0) {
        this.end = end;
        return this.pages("DELTA_BINARY_PACKED", bounds);
      }
    }
    if (preference !== "plain" && kind !== "decimal") {
      const regions = this.dictionaryRegions(count * width, Math.min(bitWidthOf(count), tableBitsFor(kind, bounds)));
      const entries = kernel.numberDictionary(values, width, count, ...regions);
      if (entries > 0) return this.withDictionary(entries, regions[2], regions[3], kernel.dictionaryEnd.value, bounds);
    }
    memory().copyWithin(this.end, values, values + count * width);
    this.end += count * width;
    return this.pages("PLAIN", bounds);
  }

  private writeLevels(levels: Uint8Array, max: number): void {
    const end = kernel.encodeLevels(this.space.place(levels), levels.length, max, this.end + 4);
    memory().writeUInt32LE(end - this.end - 4, this.end);
    this.end = end;
  }

  private dictionaryRegions(bytes: number, tableBits: number, indexes = this.count): DictionaryRegions {
    const { space } = this;
    return [space.allocate(8 << tableBits), tableBits, space.allocate(indexes * 4), space.allocate(bytes)];
  }

  private withDictionary(entries: number, indexes: number, body: number, end: number, bounds?: Bounds): Pages {
    const bitWidth = bitWidthOf(entries - 1);
    memory()[this.end] = bitWidth;
    this.end = kernel.encodeIndexes(indexes, this.count, bitWidth, this.end + 1);
    return { ...this.pages("RLE_DICTIONARY", bounds), dictionary: { entries, body: memory().subarray(body, end) } };
  }

  private numberBounds(values: number, width: number, isFloat: boolean): Bounds | undefined {
    const out = this.space.allocate(0);
    kernel.numberBounds(values, width, isFloat, this.count, out);
    const [min, max] = [out, out + width].map((at) => Buffer.from(memory().subarray(at, at + width)));
    if (!isFloat) return { min, max };
    const [low, high] = [min, max].map((bound) => (width === 4 ? bound.readFloatLE() : bound.readDoubleLE()));
    // The format wants a bound of zero to cover both zeros.
    if (low === 0) min[width - 1] = 0x80;
    if (high === 0) max[width - 1] = 0;
    return Number.isNaN(low) ? undefined : { min, max };
  }

  private pages(encoding: Pages["encoding"], bounds?: Bounds): Pages {
    const nulls = this.leaf.definitions.length - this.count;
    return { encoding, bounds, nulls, data: memory().subarray(this.start, this.end) };
  }
}

/** Integers in a narrow range need only a small hash table, which is quick to clear. */
function tableBitsFor(kind: string, bounds?: Bounds): number {
  if (kind !== "int64" || !bounds) return Infinity;
  return (bounds.max.readBigInt64LE() - bounds.min.readBigInt64LE()).toString(2).length + 2;
}

/** Parquet has no integers narrower than 32 bits, and its decimals are big-endian. */
function physicalValues({ type, column }: Leaf): Uint8Array {
  if (type.kind === "int8") return new Uint8Array(Int32Array.from(viewOf(column, Int8Array)).buffer);
  if (type.kind === "int16") return new Uint8Array(Int32Array.from(viewOf(column, Int16Array)).buffer);
  return type.kind === "decimal" ? column.values.map((_, at) => column.values[at ^ 15]) : column.values;
}

function stringBounds(from: number, to: number): Bounds | undefined {
  if (from === to) return undefined;
  const [min, max] = [1, -1].map((sign) => {
    const at = kernel.extremeString(from, to, sign) + 4;
    return memory().subarray(at, at + memory().readUInt32LE(at - 4));
  });
  return Math.max(min.length, max.length) > MAX_BOUND_BYTES
    ? undefined
    : { min: Buffer.from(min), max: Buffer.from(max) };
}
