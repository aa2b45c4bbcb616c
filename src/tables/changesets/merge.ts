// The changeset table as the dataset layer's merge sees it.

import { takeRows } from "../../columns/gather.js";
import type { Batch } from "../../columns/types.js";
import { newestRows, type Revision } from "../../dataset/revisions.js";
import { type Changes, SortedTable } from "../../dataset/sorted-table.js";
import type { FileOptions } from "../../dataset/table-writer.js";
import type { Transaction } from "../../dataset/transaction.js";
import { describeGeometry } from "../../formats/parquet/geoparquet.js";
import { filterFor } from "./filter.js";
import type { TableOptions } from "./options.js";
import type { ChangesetPool } from "./pool.js";
import { REVISION_COLUMNS, revisionsOf } from "./revisions.js";
import { partitionerFor, tableEncoding, tableFields } from "./table.js";

export function fileOptions({ geometry }: TableOptions): FileOptions {
  return { describe: () => (geometry ? describeGeometry([]) : undefined) };
}

export function sortedTable(transaction: Transaction, pool: ChangesetPool, options: TableOptions): SortedTable {
  return new SortedTable({
    transaction,
    pool,
    fields: tableFields(options),
    encoding: tableEncoding(options),
    derivedFrom: Object.fromEntries(options.tagColumns.map((name) => [name, "tags"])),
    files: fileOptions(options),
    revisionColumns: REVISION_COLUMNS,
    revisionsOf,
  });
}

/** @param rows of `tableFields`, in the order of their arrival */
export function changesFrom(
  rows: Batch,
  options: TableOptions,
  revisionOf: (row: number) => Revision = revisionsOf(rows),
): Changes {
  const newest = newestRows(rows, revisionOf);
  const batch = newest ? takeRows(rows, newest) : rows;
  const passes = filterFor(batch, options);
  const partitionOf = partitionerFor(batch, options);
  return {
    batch,
    revisionOf: (row) => revisionOf(newest?.[row] ?? row),
    partitionOf: (row) => (passes?.(row) === false ? undefined : partitionOf(row)),
  };
}
