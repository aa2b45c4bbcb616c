// Strings as numbers in a pool, so that work is done once for a text and not once for each row.
import { asBuffer } from "../base/chunks.js";
import { type Column, column, isValid } from "./types.js";

export type PooledColumn = Column & { entries: Int32Array };

export interface PooledMap extends Column {
  children: [keys: PooledColumn, values: PooledColumn];
}

export function poolSizeOf({ offsets }: PooledColumn): number {
  return offsets.length - 1;
}

/** The column with each row's own bytes, at any depth. */
export function spelledOut(source: Column): Column {
  const { length, valid, entries, offsets: starts } = source;
  if (!entries) return { ...source, children: source.children.map(spelledOut) };
  const offsets = new Int32Array(length + 1);
  for (let row = 0; row < length; row++)
    offsets[row + 1] = offsets[row] + (isValid(source, row) ? starts[entries[row] + 1] - starts[entries[row]] : 0);
  const values = new Uint8Array(offsets[length]);
  for (let row = 0, at = 0; row < length; row++) {
    for (let from = starts[entries[row]]; at < offsets[row + 1]; ) values[at++] = source.values[from++];
  }
  return column(length, { valid, offsets, values });
}

/** For each of some distinct keys, the column of its value in each row's map: null where the map lacks it, or has null. */
export function lookUpKeys(map: PooledMap, wanted: readonly string[]): PooledColumn[] {
  const { length, offsets } = map;
  const [keys, values] = map.children;
  // One more column takes the keys that are not wanted, so that the loop has no branch to mispredict.
  const starts = placesOf(keys, wanted).map((place) => place * length);
  const entries = new Int32Array((wanted.length + 1) * length);
  const valid = new Uint8Array(entries.length);
  const [keyEntries, valueEntries, hasValue] = [keys.entries, values.entries, values.valid];
  for (let row = 0, pair = 0; row < length; row++) {
    for (const rowEnd = offsets[row + 1]; pair < rowEnd; pair++) {
      const cell = starts[keyEntries[pair]] + row;
      entries[cell] = valueEntries[pair];
      valid[cell] = hasValue ? hasValue[pair] : 1;
    }
  }
  return wanted.map((_, place) => {
    const [start, end] = [place * length, (place + 1) * length];
    return { ...values, length, entries: entries.subarray(start, end), valid: valid.subarray(start, end) };
  });
}

/** For each string of the pool its place in `wanted`, or the place after the last. */
function placesOf(keys: PooledColumn, wanted: readonly string[]): Int32Array {
  const places = new Map(wanted.map((key, place) => [Buffer.from(key).toString("latin1"), place]));
  const [text, { offsets }] = [asBuffer(keys.values), keys];
  return new Int32Array(poolSizeOf(keys)).map(
    (_, entry) => places.get(text.toString("latin1", offsets[entry], offsets[entry + 1])) ?? wanted.length,
  );
}
