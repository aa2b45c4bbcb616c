// Writes encoded batches to the dataset's files. If all ids of a batch are higher than those before it, as in any
// dump, it is appended immediately. Any other batch is "late": it waits in a scratch file, and is merged at the end.
import { mapAhead } from "../../../base/pool.js";
import type { Transaction } from "../../../dataset/commit/transaction.js";
import { idRangeOfEntry } from "../../../dataset/manifest.js";
import type { WrittenFile } from "../../../dataset/writing/data-file.js";
import { type IdRange, joinRanges } from "../../../dataset/writing/groups.js";
import { loadsInIdOrder, type SizedGroup } from "../../../dataset/writing/id-order.js";
import { OrderedWriter } from "../../../dataset/writing/ordered-writer.js";
import { type Changes, SortedTable, type SortedTableOptions } from "../../../dataset/writing/sorted-table.js";
import { consume, groupsOfCopy, spill } from "../../../dataset/writing/stored-groups.js";
import type { TableOptions } from "../options.js";
import type { ChangesetPool } from "../pool.js";
import type { EncodedBatch } from "./encode.js";
import { changesFrom, removalOfOpenRows, tableById } from "./merge.js";
import { VersionLog } from "./stale-rows.js";

const REMOVALS_AT_A_TIME = 100_000;

export class ChangesetWriter {
  private readonly table: SortedTableOptions;
  private readonly writer: OrderedWriter;
  private readonly late: SizedGroup[] = [];
  private readonly inOrder = { rows: 0, decodedBytes: 0 };
  private readonly versions: VersionLog;
  private seen?: IdRange;

  constructor(
    private readonly transaction: Transaction,
    private readonly pool: ChangesetPool,
    private readonly options: TableOptions,
  ) {
    this.table = tableById(transaction, pool, options);
    this.writer = new OrderedWriter(this.table);
    this.versions = new VersionLog(transaction.createScratchFile());
  }

  /** @param areSparse whether small row groups should wait to be joined with the next ones */
  async append({ groups, filtered, versions }: EncodedBatch, areSparse = filtered > 0): Promise<void> {
    if (versions) await this.versions.append(versions);
    const { seen, inOrder } = this;
    for (const { ids } of groups) this.seen = joinRanges(this.seen, ids);
    if (seen && groups.some(({ ids }) => ids.min <= seen.max)) {
      for (const group of groups)
        this.late.push({ ...(await spill(this.transaction, group)), decodedBytes: group.decodedBytes });
      return;
    }
    await this.writer.append(groups, areSparse);
    for (const { rows, decodedBytes } of groups) {
      inOrder.rows += rows;
      inOrder.decodedBytes += decodedBytes;
    }
  }

  async finish(): Promise<WrittenFile[]> {
    const files = await this.writer.finish();
    const lateRows = this.late.reduce((sum, { location }) => sum + location.rows, 0);
    const merged = await (lateRows > this.inOrder.rows ? this.sortAll(files) : this.edit(files, this.lateChanges()));
    return this.edit(merged, this.removals());
  }

  private async *removals(): AsyncGenerator<Changes> {
    const ids = await this.versions.supersededIds();
    for (let at = 0; at < ids.length; at += REMOVALS_AT_A_TIME)
      yield removalOfOpenRows(ids.subarray(at, at + REMOVALS_AT_A_TIME), this.table.fields);
  }

  private async *lateChanges(): AsyncGenerator<Changes> {
    const { fields } = this.table;
    for await (const load of loadsInIdOrder(this.late, this.table)) {
      const rows = await consume(load, (groups) => this.pool.run("decodeGroups", { groups, fields }));
      yield changesFrom(rows, this.options);
    }
  }

  /** Rewrites only the row groups that the changes fall in. Without changes, it reads no file. */
  private async edit(files: WrittenFile[], steps: AsyncIterable<Changes>): Promise<WrittenFile[]> {
    const table = new SortedTable(this.table);
    for (const { entry, file } of files) table.addFile(entry.path, file.path, idRangeOfEntry(entry));
    for await (const changes of steps) await table.apply(changes);
    const { replaced, written } = await table.write();
    return [...files.filter(({ entry }) => !replaced.includes(entry.path)), ...written];
  }

  /** If most rows are out of order, rewriting all files is quicker than merging. */
  private async sortAll(files: WrittenFile[]): Promise<WrittenFile[]> {
    const { transaction, pool, options, inOrder } = this;
    const first: SizedGroup[] = [];
    const copies = [];
    for (const { file } of files) {
      const { groups, copy } = await groupsOfCopy(transaction.store, file.path);
      copies.push(copy);
      for (const group of groups)
        first.push({ ...group, decodedBytes: (group.location.rows * inOrder.decodedBytes) / inOrder.rows });
    }
    const sorted = new ChangesetWriter(transaction, pool, options);
    const batches = mapAhead(loadsInIdOrder([...first, ...this.late], this.table), pool.size + 1, (load) =>
      consume(load, (groups) => pool.run("encodeAgain", { groups, options })),
    );
    for await (const batch of batches) await sorted.append(batch);
    for (const copy of copies) await copy.release();
    for (const { file } of files) await file.discard();
    // If one id has more records than fit in a load, some of them are late again and must be merged.
    return sorted.edit(await sorted.writer.finish(), sorted.lateChanges());
  }
}
