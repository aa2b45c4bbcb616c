// Describes the changeset table to the dataset layer, which merges rows by id.

import { takeRows } from "../../../columns/gather.js";
import type { Batch, Field } from "../../../columns/types.js";
import { batchFromRows } from "../../../columns/values.js";
import type { Transaction } from "../../../dataset/commit/transaction.js";
import { newestRows } from "../../../dataset/writing/revisions.js";
import { type Changes, SortedTable, type SortedTableOptions } from "../../../dataset/writing/sorted-table.js";
import { describeGeometry } from "../../../formats/parquet/geoparquet.js";
import { filterFor } from "../filter.js";
import type { Filters } from "../options.js";
import type { ChangesetPool } from "../pool.js";
import { AFTER_EVERY_OPEN, REVISION_COLUMNS, revisionsOf } from "../revisions.js";
import { type ColumnOptions, type EncodingOptions, type Layout, tableEncoding, tableFields } from "../table.js";
import { targetFinderFor } from "./files.js";

type FileOptions = ColumnOptions & EncodingOptions & Layout;

export function tableById(transaction: Transaction, pool: ChangesetPool, options: FileOptions): SortedTableOptions {
  return {
    transaction,
    pool,
    fields: tableFields(options),
    encoding: tableEncoding(options),
    describe: options.geometry ? describeGeometry([]) : undefined,
    idsPerFile: options.idsPerFile,
    derivedFrom: Object.fromEntries(options.tagColumns.map((name) => [name, "tags"])),
    revisionColumns: [...REVISION_COLUMNS, "created_at"],
    revisionsOf,
  };
}

export function sortedTable(transaction: Transaction, pool: ChangesetPool, options: FileOptions): SortedTable {
  return new SortedTable(tableById(transaction, pool, options));
}

/** Changes that remove the rows with these sorted ids, but only those that are open. */
export function removalOfOpenRows(ids: BigInt64Array, fields: readonly Field[]): Changes {
  const rows = Array.from(ids, (id) => ({ id, created_at: 0n }));
  return { batch: batchFromRows(fields, rows), revisionOf: () => AFTER_EVERY_OPEN, fileOf: () => undefined };
}

/** @param rows a batch of `tableFields`, in the order in which the rows arrived */
export function changesFrom(rows: Batch, options: Filters & Layout, revisionOf = revisionsOf(rows)): Changes {
  const newest = newestRows(rows, revisionOf);
  const batch = newest ? takeRows(rows, newest) : rows;
  const passes = filterFor(batch, options);
  const targetOf = targetFinderFor(batch, options);
  return {
    batch,
    revisionOf: (row) => revisionOf(newest?.[row] ?? row),
    fileOf: (row) => (passes?.(row) === false ? undefined : targetOf(row).path),
  };
}
