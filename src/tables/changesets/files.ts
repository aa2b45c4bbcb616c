// Which file a changeset lives in.
import type { Batch } from "../../columns/types.js";
import { dataFilePath, partOfId } from "../../dataset/layout.js";
import { idsOf } from "../../dataset/revisions.js";
import type { TableOptions } from "./options.js";
import { partitionerFor } from "./table.js";

/** Gives each row's path. That depends on the row alone, so no mix of old and new files has an id twice. */
export function fileNamerFor(batch: Batch, options: TableOptions): (row: number) => string {
  const partitionOf = partitionerFor(batch, options);
  const ids = idsOf(batch);
  const width = options.idsPerFile === undefined ? undefined : BigInt(options.idsPerFile);
  // Neighbours are nearly always in the same file.
  let last: { partition: string; from: bigint; until: bigint; path: string } | undefined;
  return (row) => {
    const partition = partitionOf(row);
    if (last?.partition === partition && (!width || (ids[row] >= last.from && ids[row] < last.until))) return last.path;
    const part = width ? partOfId(ids[row], width) : 0n;
    const from = part * (width ?? 0n);
    last = { partition, from, until: from + (width ?? 0n), path: dataFilePath(partition, part, "parquet") };
    return last.path;
  };
}
