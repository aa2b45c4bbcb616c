import { addRun, gather, type Run, viewOfRows } from "../../columns/gather.js";
import type { Batch } from "../../columns/types.js";

/**
 * Yields the rows of each key, in their original order.
 *
 * @param runAt returns a row's key, and the end of a run of rows from there that all have that key
 * @param check is called with all keys before any rows are copied
 */
export function* splitByKey<Key>(
  batch: Batch,
  runAt: (row: number) => { key: Key; end: number },
  check?: (keys: Iterable<Key>) => void,
): Generator<[Key, Batch]> {
  const runs = new Map<Key, Run[]>();
  for (let start = 0; start < batch.rows; ) {
    const { key, end } = runAt(start);
    const list = runs.get(key) ?? [];
    addRun(list, 0, start, end);
    runs.set(key, list);
    start = end;
  }
  check?.(runs.keys());
  for (const [key, list] of runs)
    yield [key, list.length === 1 ? viewOfRows(batch, list[0].start, list[0].end) : gather([batch], list)];
}
