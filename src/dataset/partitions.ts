import { addRun, gather, type Run, viewOfRows } from "../columns/gather.js";
import type { Batch } from "../columns/types.js";

/** The rows of each key, in their order. `check` sees all keys before any rows are copied. */
export function* splitByKey<Key>(
  batch: Batch,
  keyOf: (row: number) => Key,
  check?: (keys: Iterable<Key>) => void,
): Generator<[Key, Batch]> {
  const runs = new Map<Key, Run[]>();
  for (let start = 0; start < batch.rows; ) {
    const key = keyOf(start);
    const end = endOfKey(keyOf, key, start + 1, batch.rows);
    const list = runs.get(key) ?? [];
    addRun(list, 0, start, end);
    runs.set(key, list);
    start = end;
  }
  check?.(runs.keys());
  for (const [key, list] of runs)
    yield [key, list.length === 1 ? viewOfRows(batch, list[0].start, list[0].end) : gather([batch], list)];
}

/** Apart, so that V8 compiles this loop and not all that its caller calls. */
function endOfKey<Key>(keyOf: (row: number) => Key, key: Key, from: number, rows: number): number {
  let end = from;
  while (end < rows && keyOf(end) === key) end++;
  return end;
}
