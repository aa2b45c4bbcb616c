import { addRun, gather, type Run, viewOfRows } from "../columns/gather.js";
import type { Batch } from "../columns/types.js";
import { MAX_PARTITIONS, tooManyPartitions } from "./groups.js";

type PartitionOf = (row: number) => string;

/** Each partition's rows, in their order. */
export function* splitByPartition(batch: Batch, partitionOf: PartitionOf): Generator<[string, Batch]> {
  const runs = new Map<string, Run[]>();
  for (let start = 0; start < batch.rows; ) {
    const partition = partitionOf(start);
    const end = runEnd(partitionOf, partition, start + 1, batch.rows);
    const list = runs.get(partition) ?? [];
    addRun(list, 0, start, end);
    if (runs.set(partition, list).size > MAX_PARTITIONS) throw tooManyPartitions();
    start = end;
  }
  for (const [partition, list] of runs)
    yield [partition, list.length === 1 ? viewOfRows(batch, list[0].start, list[0].end) : gather([batch], list)];
}

function runEnd(partitionOf: PartitionOf, partition: string, from: number, rows: number): number {
  let row = from;
  while (row < rows && partitionOf(row) === partition) row++;
  return row;
}
