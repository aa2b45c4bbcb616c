// A column as its distinct values, and back, so that a rule runs once for a value and not once for each row.
import { type Column, column, isValid } from "../../../columns/types.js";

export interface Dictionary<Value> {
  values: Value[];
  /** Each row's place in `values`. */
  indexes: Int32Array;
}

const SLOT_BITS = 14;

/**
 * Null rows, and rows that are not wanted, get the empty text. Of two texts with one hash the later takes the slot,
 * so a text may be listed twice, but no choice of texts makes a look-up slow.
 */
export function dictionaryOf(strings: Column, isWanted = (row: number) => isValid(strings, row)): Dictionary<string> {
  const { length, offsets } = strings;
  const bytes = Buffer.from(strings.values.buffer, strings.values.byteOffset, strings.values.length);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const rowInSlot = new Int32Array(1 << SLOT_BITS).fill(-1);
  const dictionary = { values: [""], indexes: new Int32Array(length) };
  for (let row = 0; row < length; row++) {
    if (!isWanted(row)) continue;
    const start = offsets[row];
    const size = offsets[row + 1] - start;
    const slot = hashOf(view, start, size) >>> (32 - SLOT_BITS);
    const other = rowInSlot[slot];
    if (other >= 0 && offsets[other + 1] - offsets[other] === size && areEqual(view, start, offsets[other], size)) {
      dictionary.indexes[row] = dictionary.indexes[other];
    } else {
      rowInSlot[slot] = row;
      dictionary.indexes[row] = dictionary.values.push(bytes.toString("utf8", start, start + size)) - 1;
    }
  }
  return dictionary;
}

function hashOf(view: DataView, start: number, size: number): number {
  let [hash, at] = [size, 0];
  for (; at + 4 <= size; at += 4) hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(start + at, true), 0x9e3779b1);
  for (; at < size; at++) hash = Math.imul(hash ^ view.getUint8(start + at), 0x9e3779b1);
  return hash;
}

function areEqual(view: DataView, first: number, second: number, size: number): boolean {
  let at = 0;
  while (at + 4 <= size && view.getInt32(first + at, true) === view.getInt32(second + at, true)) at += 4;
  while (at < size && view.getUint8(first + at) === view.getUint8(second + at)) at++;
  return at === size;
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

export function stringColumn(values: readonly (string | null)[], indexes: Int32Array): Column {
  const starts = new Int32Array(values.length + 1);
  for (const [index, value] of values.entries()) starts[index + 1] = starts[index] + Buffer.byteLength(value ?? "");
  const source = Buffer.from(values.join(""));
  const { valid, offsets } = layOut(starts, indexes);
  const bytes = new Uint8Array(offsets[indexes.length]);
  spread(source, starts, indexes, bytes);
  return column(indexes.length, { valid, offsets, values: bytes });
}

export function listColumn(lists: readonly string[][], indexes: Int32Array): Column {
  const starts = new Int32Array(lists.length + 1);
  for (const [index, list] of lists.entries()) starts[index + 1] = starts[index] + list.length;
  const items = lists.flat();
  const { valid, offsets } = layOut(starts, indexes);
  const itemIndexes = new Int32Array(offsets[indexes.length]);
  spread(Int32Array.from(items.keys()), starts, indexes, itemIndexes);
  return column(indexes.length, { valid, offsets, children: [stringColumn(items, itemIndexes)] });
}

/** Where each row goes, given where each value starts. An empty value is null. */
function layOut(starts: Int32Array, indexes: Int32Array): Pick<Column, "valid" | "offsets"> {
  const valid = new Uint8Array(indexes.length);
  const offsets = new Int32Array(indexes.length + 1);
  for (let row = 0; row < indexes.length; row++) {
    const size = starts[indexes[row] + 1] - starts[indexes[row]];
    valid[row] = size > 0 ? 1 : 0;
    offsets[row + 1] = offsets[row] + size;
  }
  return { valid, offsets };
}

function spread<Items extends Uint8Array | Int32Array>(
  source: Items,
  starts: Int32Array,
  indexes: Int32Array,
  target: Items,
): void {
  for (let row = 0, at = 0; row < indexes.length; row++) {
    const end = starts[indexes[row] + 1];
    for (let from = starts[indexes[row]]; from < end; from++) target[at++] = source[from];
  }
}
