// Removes repeated keys from maps, because Spark rejects a map that has a key twice.
import { asBuffer } from "../base/chunks.js";
import { takeRows } from "./gather.js";
import { type Column, field } from "./types.js";

/** Up to this many keys, comparing all pairs of keys is quicker than making a string of each. */
const FEW_KEYS = 24;

/**
 * Takes a map of strings. A repeated key keeps its first position and its last value. `rows` lists the rows that had a
 * repeated key.
 */
export function withoutRepeatedKeys(map: Column): { map: Column; rows: number[] } {
  const [keys, values] = map.children;
  const rows: number[] = [];
  for (let row = 0; row < map.length; row++) {
    const start = map.offsets[row];
    const end = map.offsets[row + 1];
    if (end - start > FEW_KEYS ? lastEntries(keys, start, end).length < end - start : hasEqualPair(keys, start, end))
      rows.push(row);
  }
  if (rows.length === 0) return { map, rows };

  const kept: number[] = [];
  const offsets = new Int32Array(map.length + 1);
  for (let row = 0, next = 0; row < map.length; row++) {
    const [start, end] = [map.offsets[row], map.offsets[row + 1]];
    if (row !== rows[next]) for (let entry = start; entry < end; entry++) kept.push(entry);
    else {
      for (const entry of lastEntries(keys, start, end)) kept.push(entry);
      next++;
    }
    offsets[row + 1] = kept.length;
  }
  const fields = [field("key", "string"), field("value", "string")];
  const { columns } = takeRows({ rows: keys.length, fields, columns: [keys, values] }, kept);
  return { map: { ...map, offsets, children: columns }, rows };
}

function lastEntries({ values, offsets }: Column, start: number, end: number): number[] {
  const [text, entries] = [asBuffer(values), new Map<string, number>()];
  for (let entry = start; entry < end; entry++)
    entries.set(text.toString("latin1", offsets[entry], offsets[entry + 1]), entry);
  return [...entries.values()];
}

function hasEqualPair({ values, offsets }: Column, start: number, end: number): boolean {
  for (let later = start + 1; later < end; later++) {
    const length = offsets[later + 1] - offsets[later];
    for (let earlier = start; earlier < later; earlier++) {
      if (offsets[earlier + 1] - offsets[earlier] !== length) continue;
      let same = 0;
      while (same < length && values[offsets[earlier] + same] === values[offsets[later] + same]) same++;
      if (same === length) return true;
    }
  }
  return false;
}
