// The edits table in a store. New counts are added to the stored ones.
import type { Transaction } from "../../dataset/commit/transaction.js";
import { type MergePool, mergeTasks } from "../../dataset/writing/merge-tasks.js";
import { SortedTable } from "../../dataset/writing/sorted-table.js";
import {
  addRows,
  editFields,
  editsFileOf,
  fromBatch,
  IDS_PER_FILE,
  type Rows,
  toBatch,
} from "../../tables/edits/table.js";

/** When this many rows are in memory, they are added to the table. */
export const MAX_PENDING_ROWS = 20_000;

/** The merges are small. A worker would rarely collect their garbage, so its memory would grow with each day. */
const ON_THIS_THREAD = {
  size: 1,
  run: async (task: keyof typeof mergeTasks, job: never) => mergeTasks[task](job),
} as MergePool;

export function describeTable(keys: readonly string[]) {
  return { formatVersion: 4, columns: editFields(keys), partitionColumns: [] };
}

export class StoredEdits extends SortedTable {
  constructor(transaction: Transaction, keys: readonly string[]) {
    super({
      transaction,
      pool: ON_THIS_THREAD,
      fields: editFields(keys),
      encoding: { compression: "zstd", delta: ["changeset", "first_edit_at", "last_edit_at"] },
      idsPerFile: IDS_PER_FILE,
      derivedFrom: {},
      // A sum always replaces the row that it was made from.
      revisionColumns: ["changeset"],
      revisionsOf: () => () => [],
    });
  }

  /** Empties `rows`. */
  async add(rows: Rows): Promise<void> {
    const allIds = BigInt64Array.from(rows.keys()).sort();
    // Merging all the rows of a daily diff at once would need too much memory.
    for (let start = 0; start < allIds.length; start += MAX_PENDING_ROWS) {
      const ids = allIds.slice(start, start + MAX_PENDING_ROWS);
      await this.find(ids, (found) => addRows(rows, fromBatch(found)));
      const batch = toBatch(rows, ids, this.options.fields);
      for (const id of ids) rows.delete(id);
      await this.apply({ batch, revisionOf: () => [], fileOf: (row) => editsFileOf(ids[row]) });
    }
  }
}
