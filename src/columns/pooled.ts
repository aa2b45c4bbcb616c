// Strings stored as indexes into a pool, so that work is done once for each distinct string, not once for each row.
import { asBuffer } from "../base/chunks.js";
import { type Column, column, isValid } from "./types.js";

type Pool = Pick<Column, "values" | "offsets">;
export type PooledColumn = Column & { entries: Int32Array };

export interface PooledMap extends Column {
  children: [keys: PooledColumn, values: PooledColumn];
}

export function rowsFrom({ values, offsets }: Pool, entries: Int32Array, valid?: Uint8Array): PooledColumn {
  return column(entries.length, { valid, values, offsets, entries }) as PooledColumn;
}

export function poolSizeOf({ offsets }: Pool): number {
  return offsets.length - 1;
}

/** Returns the column with a copy of each row's string instead of its index, in nested columns too. */
export function expandPooled(source: Column): Column {
  const { length, valid, entries, offsets: starts } = source;
  if (!entries) return { ...source, children: source.children.map(expandPooled) };
  const offsets = new Int32Array(length + 1);
  for (let row = 0; row < length; row++)
    offsets[row + 1] = offsets[row] + (isValid(source, row) ? starts[entries[row] + 1] - starts[entries[row]] : 0);
  const values = new Uint8Array(offsets[length]);
  for (let row = 0, at = 0; row < length; row++) {
    for (let from = starts[entries[row]]; at < offsets[row + 1]; ) values[at++] = source.values[from++];
  }
  return column(length, { valid, offsets, values });
}

/**
 * For each key, returns a column of that key's value in each row's map. It is null if the key is absent or its value is
 * null.
 */
export function lookUpKeys(map: PooledMap, wanted: readonly string[]): PooledColumn[] {
  const { length } = map;
  const [keys, values] = map.children;
  // One more column takes the keys that are not wanted, so that the loop has no branch to mispredict.
  const starts = placesOf(keys, wanted).map((place) => place * length);
  const cells = (wanted.length + 1) * length;
  const [entries, valid] = [new Int32Array(cells), new Uint8Array(cells)];
  distributeValues(map.offsets, keys.entries, values.entries, values.valid, starts, entries, valid);
  return wanted.map((key) => {
    const place = wanted.lastIndexOf(key);
    const [start, end] = [place * length, (place + 1) * length];
    return rowsFrom(values, entries.subarray(start, end), valid.subarray(start, end));
  });
}

/** It takes only arrays, so that V8 compiles it once and not for each shape of column. */
function distributeValues(
  offsets: Int32Array,
  keys: Int32Array,
  values: Int32Array,
  hasValue: Uint8Array | undefined,
  starts: Int32Array,
  entries: Int32Array,
  valid: Uint8Array,
): void {
  for (let row = 0, pair = 0; row < offsets.length - 1; row++) {
    for (const rowEnd = offsets[row + 1]; pair < rowEnd; pair++) {
      const cell = starts[keys[pair]] + row;
      entries[cell] = values[pair];
      valid[cell] = hasValue ? hasValue[pair] : 1;
    }
  }
}

/** For each string of the pool, returns its last index in `wanted`, or `wanted.length` if it is not wanted. */
function placesOf(keys: PooledColumn, wanted: readonly string[]): Int32Array {
  const places = new Map(wanted.map((key, place) => [Buffer.from(key).toString("latin1"), place]));
  const [text, { offsets }] = [asBuffer(keys.values), keys];
  return new Int32Array(poolSizeOf(keys)).map(
    (_, entry) => places.get(text.toString("latin1", offsets[entry], offsets[entry + 1])) ?? wanted.length,
  );
}
