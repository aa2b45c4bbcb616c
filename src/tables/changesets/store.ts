// Encoded batches to files. A batch whose ids all lie above those before it, as in any dump, is appended
// as it comes. Any other waits in a scratch file and is merged in at the end.
import { mapAhead } from "../../base/pool.js";
import { concatenate } from "../../columns/gather.js";
import { type Batch, bytesOf } from "../../columns/types.js";
import { type IdRange, joinRanges } from "../../dataset/groups.js";
import { partitionOf } from "../../dataset/layout.js";
import { idRangeOfEntry } from "../../dataset/manifest.js";
import { discard, type StoredGroup, spill } from "../../dataset/stored-groups.js";
import { TableWriter, type WrittenFile } from "../../dataset/table-writer.js";
import type { Transaction } from "../../dataset/transaction.js";
import type { EncodedBatch } from "./encode.js";
import { MAX_BATCH_BYTES } from "./fields.js";
import { changesFrom, fileOptions, sortedTable } from "./merge.js";
import type { TableOptions } from "./options.js";
import type { ChangesetPool } from "./pool.js";
import { tableFields } from "./table.js";

export class ChangesetStore {
  private readonly writer: TableWriter;
  private readonly late: StoredGroup[] = [];
  private seen?: IdRange;

  constructor(
    private readonly transaction: Transaction,
    private readonly pool: ChangesetPool,
    private readonly options: TableOptions,
  ) {
    this.writer = new TableWriter(transaction, fileOptions(options));
  }

  async append({ groups }: EncodedBatch): Promise<void> {
    const { seen } = this;
    const isInOrder = !seen || groups.every(({ ids }) => ids.min > seen.max);
    for (const group of groups) {
      if (isInOrder) await this.writer.append(group);
      else this.late.push(await spill(this.transaction, group));
      this.seen = joinRanges(this.seen, group.ids);
    }
  }

  async finish(): Promise<WrittenFile[]> {
    const files = await this.writer.finish();
    if (this.late.length === 0) return files;

    const table = sortedTable(this.transaction, this.pool, this.options);
    for (const { entry, file } of files) table.addFile(partitionOf(entry.path), file.path, idRangeOfEntry(entry));
    for await (const rows of this.lateRows()) await table.apply(changesFrom(rows, this.options));
    const changed = table.changedPartitions;
    return [...files.filter(({ entry }) => !changed.includes(partitionOf(entry.path))), ...(await table.write())];
  }

  /** In the order of their arrival, as many at a time as make a batch. */
  private async *lateRows(): AsyncGenerator<Batch> {
    const fields = tableFields(this.options);
    const decoded = mapAhead(this.late, 2, async (stored) => {
      const batch = await this.pool.run("decodeGroup", { group: stored.location, fields });
      await discard(stored);
      return batch;
    });
    const held: Batch[] = [];
    for await (const batch of decoded) {
      held.push(batch);
      if (bytesOf(held.flatMap(({ columns }) => columns)) >= MAX_BATCH_BYTES / 2) yield concatenate(held.splice(0));
    }
    if (held.length > 0) yield concatenate(held);
  }
}
