import { addRun, gather, type Run } from "../columns/gather.js";
import type { Batch } from "../columns/types.js";
import { MAX_PARTITIONS, tooManyPartitions } from "./table-writer.js";

/** Each partition's rows, in their order. Rows for which `partitionOf` gives nothing are dropped. */
export function* splitByPartition(
  batch: Batch,
  partitionOf: (row: number) => string | undefined,
): Generator<[string, Batch]> {
  const runs = new Map<string, Run[]>();
  let current: string | undefined;
  let start = 0;
  for (let row = 0; row <= batch.rows; row++) {
    const partition = row < batch.rows ? partitionOf(row) : undefined;
    if (partition === current) continue;
    if (current !== undefined) {
      const list = runs.get(current) ?? [];
      addRun(list, 0, start, row);
      if (runs.set(current, list).size > MAX_PARTITIONS) throw tooManyPartitions();
    }
    [current, start] = [partition, row];
  }
  for (const [partition, list] of runs) yield [partition, gather([batch], list)];
}
