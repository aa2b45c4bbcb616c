// Converts a column to its distinct values and back, so that a rule runs once per value and not once per row.
import { asBuffer } from "../../../base/chunks.js";
import { type PooledColumn, poolSizeOf, rowsFrom } from "../../../columns/pooled.js";
import { type Column, column, emptyAsNull, isValid } from "../../../columns/types.js";

export interface Dictionary {
  /** Each value has a text for each of the columns. In the first value, all are empty. */
  values: string[][];
  /** Each row's index in `values`. */
  indexes: Int32Array;
}

/** Null rows get the empty text, as do those that have none of the signs in `onlyWith`. */
export function dictionaryOf(strings: PooledColumn, onlyWith?: string[]): Dictionary {
  const { length, offsets, entries } = strings;
  const bytes = asBuffer(strings.values);
  const wanted = onlyWith && withSigns(strings, onlyWith);
  const places = new Int32Array(poolSizeOf(strings));
  const [values, indexes] = [[[""]], new Int32Array(length)];
  for (let row = 0; row < length; row++) {
    const entry = entries[row];
    if (!isValid(strings, row) || wanted?.[entry] === 0) continue;
    places[entry] ||= values.push([bytes.toString("utf8", offsets[entry], offsets[entry + 1])]) - 1;
    indexes[row] = places[entry];
  }
  return { values, indexes };
}

/** Marks with 1 each text of the pool that contains a sign. Most have none, so one search skips many texts. */
function withSigns(strings: PooledColumn, signs: string[]): Uint8Array {
  const [bytes, { offsets }] = [asBuffer(strings.values), strings];
  const marks = new Uint8Array(poolSizeOf(strings));
  for (const sign of signs) {
    for (let entry = 0, at = bytes.indexOf(sign); at >= 0; at = bytes.indexOf(sign, offsets[entry + 1])) {
      while (offsets[entry + 1] <= at) entry++;
      marks[entry] = 1;
    }
  }
  return marks;
}

/** The distinct combinations of two dictionaries' values. */
export function combine(first: Dictionary, second: Dictionary): Dictionary {
  const values = [[...first.values[0], ...second.values[0]]];
  const places = new Map<number, number>();
  const indexes = first.indexes.map((index, row) => {
    const key = index * second.values.length + second.indexes[row];
    if (key === 0) return 0;
    if (!places.has(key))
      places.set(key, values.push([...first.values[index], ...second.values[second.indexes[row]]]) - 1);
    return places.get(key) as number;
  });
  return { values, indexes };
}

/** An empty text is null. */
export function stringColumn(texts: readonly string[], entries: Int32Array): PooledColumn {
  const offsets = startsOf(texts.map((text) => Buffer.byteLength(text)));
  const valid = new Uint8Array(entries.length);
  for (let row = 0; row < entries.length; row++) valid[row] = offsets[entries[row] + 1] > offsets[entries[row]] ? 1 : 0;
  return rowsFrom({ offsets, values: Buffer.from(texts.join("")) }, entries, valid);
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
  return emptyAsNull(column(indexes.length, { offsets, children: [stringColumn(lists.flat(), items)] }));
}

function startsOf(sizes: readonly number[]): Int32Array {
  const starts = new Int32Array(sizes.length + 1);
  for (const [index, size] of sizes.entries()) starts[index + 1] = starts[index] + size;
  return starts;
}
