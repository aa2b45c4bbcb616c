// If an element has a tag key twice, the last value is kept, because Spark rejects a map with repeated keys.
import { asBuffer } from "../../../base/chunks.js";
import type { Column } from "../../../columns/types.js";

/** Closes the gaps in `offsets` and in the entries of the keys and values. Returns how many rows had a repeat. */
export function dropRepeatedKeys(offsets: Int32Array, pool: Column, entries: Int32Array, values: Int32Array): number {
  const { numbers, count } = numberKeys(pool, entries);
  /** For each key, the last tag so far that has it. */
  const lastAt = new Int32Array(count + 1).fill(-1);
  let repeats = 0;
  for (let row = 1, start = 0, kept = 0; row < offsets.length; row++) {
    const end = offsets[row];
    let isRepeated = false;
    for (let at = start; at < end; at++) {
      const key = numbers[entries[at]];
      if (lastAt[key] >= start) isRepeated = true;
      lastAt[key] = at;
    }
    if (isRepeated) repeats++;
    if (repeats === 0) kept = end;
    for (let at = start; repeats > 0 && at < end; at++) {
      if (lastAt[numbers[entries[at]]] !== at) continue;
      entries[kept] = entries[at];
      values[kept++] = values[at];
    }
    offsets[row] = kept;
    start = end;
  }
  return repeats;
}

/**
 * For each entry that is a key, returns a number, starting at one. Equal strings get the same number, since a string
 * table may list a string twice.
 */
function numberKeys({ offsets, values }: Column, entries: Int32Array): { numbers: Int32Array; count: number } {
  const text = asBuffer(values);
  const numbers = new Int32Array(offsets.length);
  const byKey = new Map<string, number>();
  for (let at = 0; at < entries.length; at++) {
    const entry = entries[at];
    if (numbers[entry] !== 0) continue;
    const key = text.toString("latin1", offsets[entry], offsets[entry + 1]);
    numbers[entry] = byKey.get(key) ?? byKey.size + 1;
    byKey.set(key, numbers[entry]);
  }
  return { numbers, count: byKey.size };
}
