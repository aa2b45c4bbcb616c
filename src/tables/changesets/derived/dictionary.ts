// Converts columns to their distinct values and back, so that a rule runs once per value and not once per row.
//
// Each loop over rows is a function that takes only arrays. V8 then compiles it once, and not its whole caller each time.
import { asBuffer } from "../../../base/chunks.js";
import { type PooledColumn, poolSizeOf, rowsFrom } from "../../../columns/pooled.js";
import { type Column, column, validityOf } from "../../../columns/types.js";
import { flatten, packStrings } from "../../../columns/values.js";

/** Null rows count as an empty text, as do those that have none of the signs in `onlyWith`. */
export interface Input {
  strings: PooledColumn;
  onlyWith?: string[];
}

/** Each value has a text for each input, and `indexes` has each row's value. A few values may be repeated. */
export function dictionaryOf(inputs: Input[], rows: number): { values: string[][]; indexes: Int32Array } {
  const [indexes, firstRows] = [new Int32Array(rows), new Int32Array(rows)];
  let count = 1;
  const readers = inputs.map(({ strings, onlyWith }) => {
    const { offsets, entries } = strings;
    const [bytes, valid] = [asBuffer(strings.values), validityOf(strings)];
    const wanted = new Uint8Array(poolSizeOf(strings) + 1).fill(onlyWith ? 0 : 1);
    for (const sign of onlyWith ?? []) markTextsWith(Buffer.from(sign), bytes, offsets, wanted);
    count = splitGroups(indexes, new Int32Array(2 * (wanted.length + count)), entries, valid, wanted, firstRows);
    return (row: number) =>
      valid[row] && wanted[entries[row]]
        ? bytes.toString("utf8", offsets[entries[row]], offsets[entries[row] + 1])
        : "";
  });
  return { values: Array.from(firstRows.subarray(0, count), (row) => readers.map((read) => read(row))), indexes };
}

/** Most texts have no such sign, so one search skips many of them. */
function markTextsWith(sign: Buffer, bytes: Buffer, offsets: Int32Array, marks: Uint8Array): void {
  for (let entry = 0, at = bytes.indexOf(sign); at >= 0; at = bytes.indexOf(sign, offsets[entry + 1])) {
    while (offsets[entry + 1] <= at) entry++;
    marks[entry] = 1;
  }
}

/**
 * Splits groups of rows by one more column, and returns the new number of groups. `slots` has two numbers for each text,
 * and for each old group without a text: the old group that it last occurred in, plus one, and the new group.
 */
function splitGroups(
  groups: Int32Array,
  slots: Int32Array,
  entries: Int32Array,
  valid: Uint8Array,
  wanted: Uint8Array,
  firstRows: Int32Array,
): number {
  let count = 0;
  for (let row = 0; row < groups.length; row++) {
    const slot = 2 * (valid[row] & wanted[entries[row]] ? entries[row] : wanted.length + groups[row]);
    if (slots[slot] !== groups[row] + 1) {
      slots[slot] = groups[row] + 1;
      slots[slot + 1] = count;
      firstRows[count++] = row;
    }
    groups[row] = slots[slot + 1];
  }
  return count;
}

/** An empty text is null. */
export function stringColumn(texts: readonly string[], entries: Int32Array): PooledColumn {
  const pool = packStrings(texts);
  return rowsFrom(pool, entries, notEmpty(pool.offsets, entries));
}

/** An empty list is null. */
export function listColumn(lists: readonly string[][], indexes: Int32Array): Column {
  const { offsets: starts, items } = flatten(lists);
  const offsets = offsetsOfRows(starts, indexes);
  const children = [rowsFrom(packStrings(items), itemsOfRows(starts, indexes, offsets))];
  return column(indexes.length, { valid: notEmpty(starts, indexes), offsets, children });
}

function notEmpty(starts: Int32Array, indexes: Int32Array): Uint8Array {
  const valid = new Uint8Array(indexes.length);
  for (let row = 0; row < indexes.length; row++) valid[row] = +(starts[indexes[row] + 1] > starts[indexes[row]]);
  return valid;
}

function offsetsOfRows(starts: Int32Array, indexes: Int32Array): Int32Array {
  const offsets = new Int32Array(indexes.length + 1);
  for (let row = 0; row < indexes.length; row++)
    offsets[row + 1] = offsets[row] + starts[indexes[row] + 1] - starts[indexes[row]];
  return offsets;
}

function itemsOfRows(starts: Int32Array, indexes: Int32Array, offsets: Int32Array): Int32Array {
  const items = new Int32Array(offsets[indexes.length]);
  for (let row = 0, at = 0; row < indexes.length; row++) {
    for (let item = starts[indexes[row]]; at < offsets[row + 1]; ) items[at++] = item++;
  }
  return items;
}
