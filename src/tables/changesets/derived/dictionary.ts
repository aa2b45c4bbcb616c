// Converts a column to its distinct values and back, so that a rule runs once per value and not once per row.
import { asBuffer } from "../../../base/chunks.js";
import { type PooledColumn, poolSizeOf, rowsFrom } from "../../../columns/pooled.js";
import { type Column, column, isValid } from "../../../columns/types.js";

export interface Dictionary<Value> {
  values: Value[];
  /** Each row's index in `values`. */
  indexes: Int32Array;
}

/** Null rows get the empty text, as do those whose text has a zero in `wanted`. */
export function dictionaryOf(strings: PooledColumn, wanted?: Uint8Array): Dictionary<string> {
  const { length, offsets, entries } = strings;
  const bytes = asBuffer(strings.values);
  const places = new Int32Array(poolSizeOf(strings));
  const [values, indexes] = [[""], new Int32Array(length)];
  for (let row = 0; row < length; row++) {
    const entry = entries[row];
    if (!isValid(strings, row) || wanted?.[entry] === 0) continue;
    places[entry] ||= values.push(bytes.toString("utf8", offsets[entry], offsets[entry + 1])) - 1;
    indexes[row] = places[entry];
  }
  return { values, indexes };
}

/** The distinct pairs of two columns' values. */
export function pairsOf(first: Dictionary<string>, second: Dictionary<string>): Dictionary<[string, string]> {
  const values: [string, string][] = [["", ""]];
  const places = new Map<number, number>();
  const indexes = first.indexes.map((index, row) => {
    const key = index * second.values.length + second.indexes[row];
    if (key === 0) return 0;
    if (!places.has(key)) places.set(key, values.push([first.values[index], second.values[second.indexes[row]]]) - 1);
    return places.get(key) as number;
  });
  return { values, indexes };
}

/** An empty text is null. */
export function stringColumn(texts: readonly (string | null)[], entries: Int32Array): PooledColumn {
  const offsets = startsOf(texts.map((text) => Buffer.byteLength(text ?? "")));
  return rowsFrom({ offsets, values: Buffer.from(texts.join("")) }, entries, notEmpty(offsets, entries));
}

/** An empty list is null. */
export function listColumn(lists: readonly string[][], indexes: Int32Array): Column {
  const starts = startsOf(lists.map(({ length }) => length));
  const offsets = new Int32Array(indexes.length + 1);
  for (let row = 0; row < indexes.length; row++) offsets[row + 1] = offsets[row] + lists[indexes[row]].length;
  const items = new Int32Array(offsets[indexes.length]);
  for (let row = 0, at = 0; row < indexes.length; row++) {
    for (let item = starts[indexes[row]]; at < offsets[row + 1]; ) items[at++] = item++;
  }
  const children = [stringColumn(lists.flat(), items)];
  return column(indexes.length, { valid: notEmpty(starts, indexes), offsets, children });
}

function startsOf(sizes: readonly number[]): Int32Array {
  const starts = new Int32Array(sizes.length + 1);
  for (const [index, size] of sizes.entries()) starts[index + 1] = starts[index] + size;
  return starts;
}

function notEmpty(starts: Int32Array, indexes: Int32Array): Uint8Array {
  const valid = new Uint8Array(indexes.length);
  for (let row = 0; row < indexes.length; row++) valid[row] = starts[indexes[row] + 1] > starts[indexes[row]] ? 1 : 0;
  return valid;
}
