// Merges rows into a table that has one row per id, sorted by id within each partition's file.
//
// The table is a list of row groups for each partition. A change touches only the groups that hold its
// id or are to take it; the new groups wait in scratch files, and the rest are never decoded.

import { mapAhead } from "../base/pool.js";
import { lowerBound } from "../base/search.js";
import { takeRows } from "../columns/gather.js";
import type { Batch, Field } from "../columns/types.js";
import { GroupReader } from "../formats/parquet/group-location.js";
import { rangedLocalFile } from "../storage/files.js";
import type { IdRange } from "./groups.js";
import type { MergePool, Rewrite } from "./merge-tasks.js";
import { idsOf, isOlder, type Revision } from "./revisions.js";
import { discard, groupsOfFile, patched, type StoredGroup, spill } from "./stored-groups.js";
import { type FileOptions, TableWriter, type WrittenFile } from "./table-writer.js";
import type { Transaction } from "./transaction.js";

/** New rows beside a group of fewer rows than this join it, so that small updates leave no small groups. */
const SMALL_GROUP_ROWS = 32_768;

export interface SortedTableOptions extends Pick<Rewrite, "encoding" | "derivedFrom"> {
  transaction: Transaction;
  pool: MergePool;
  fields: Field[];
  files: FileOptions;
  /** The columns that `revisionsOf` reads, `id` among them. */
  revisionColumns: readonly string[];
  revisionsOf(batch: Batch): (row: number) => Revision;
}

export interface Changes {
  /** Sorted by id, with no id twice. */
  batch: Batch;
  revisionOf(row: number): Revision;
  /** Undefined for a row that does not belong in the table, but still supersedes one that is there. */
  partitionOf(row: number): string | undefined;
}

export interface MergeCounts {
  added: number;
  replaced: number;
  removed: number;
}

interface Partition {
  file?: { path: string; ids: IdRange };
  /** Sorted by id. Unset until the file's footer is needed. */
  groups?: StoredGroup[];
  isChanged: boolean;
}

interface Edit {
  partition: string;
  /** Absent for a new group. */
  group?: StoredGroup;
  upserts: number[];
  deletions: bigint[];
}

export class SortedTable {
  private readonly partitions = new Map<string, Partition>();

  constructor(private readonly options: SortedTableOptions) {}

  addFile(partition: string, path: string, ids: IdRange): void {
    this.partitions.set(partition, { file: { path, ids }, isChanged: false });
  }

  get changedPartitions(): string[] {
    return [...this.partitions].filter(([, { isChanged }]) => isChanged).map(([name]) => name);
  }

  async apply(changes: Changes): Promise<MergeCounts> {
    const ids = idsOf(changes.batch);
    const holders = await this.findHolders(changes);
    const counts = { added: 0, replaced: 0, removed: 0 };
    // A new group is known by its partition and the gap that it fills.
    const edits = new Map<StoredGroup | string, Edit>();
    const editOf = (partition: string, target: StoredGroup | number): Edit => {
      const [key, group] = typeof target === "number" ? [`${partition} ${target}`, undefined] : [target, target];
      const edit = edits.get(key) ?? { partition, group, upserts: [], deletions: [] };
      edits.set(key, edit);
      return edit;
    };

    for (const [row, id] of ids.entries()) {
      const holder = holders.get(row);
      if (holder && isOlder(changes.revisionOf(row), holder.revision)) continue;
      const partition = changes.partitionOf(row);
      if (holder && holder.partition !== partition) editOf(holder.partition, holder.group).deletions.push(id);
      if (partition === undefined) {
        if (holder) counts.removed++;
        continue;
      }
      const groups = this.partitions.get(partition)?.groups ?? (await this.groupsOf(partition));
      editOf(partition, placeFor(id, groups)).upserts.push(row);
      counts[holder ? "replaced" : "added"]++;
    }
    await this.rewrite(changes.batch, [...edits.values()]);
    return counts;
  }

  /** Stages a file for each partition that has changed and still has rows. */
  async write(): Promise<WrittenFile[]> {
    const writer = new TableWriter(this.options.transaction, this.options.files);
    const reader = new GroupReader();
    for (const partition of this.changedPartitions) {
      for (const { location, ids } of await this.groupsOf(partition)) {
        await writer.append({ ...location, data: reader.read(location.chunks), ids, partition });
      }
    }
    return writer.finish();
  }

  /** For each change whose id the table has, in whatever partition: where that row is, and its revision. */
  private async findHolders({
    batch,
  }: Changes): Promise<Map<number, { partition: string; group: StoredGroup; revision: Revision }>> {
    const { pool, fields, revisionColumns, revisionsOf } = this.options;
    const ids = idsOf(batch);
    const within = ({ min, max }: IdRange): BigInt64Array =>
      ids.subarray(lowerBound(ids, min), lowerBound(ids, max + 1n));
    const candidates: { partition: string; group: StoredGroup }[] = [];
    for (const [partition, { file, groups }] of this.partitions) {
      if (!groups && file && within(file.ids).length === 0) continue;
      for (const group of await this.groupsOf(partition))
        if (within(group.ids).length > 0) candidates.push({ partition, group });
    }

    const holders: Awaited<ReturnType<SortedTable["findHolders"]>> = new Map();
    const searches = mapAhead(candidates, pool.size * 2, async (candidate) => {
      const group = candidate.group.location;
      const job = {
        group,
        fields: fields.filter(({ name }) => revisionColumns.includes(name)),
        ids: within(candidate.group.ids).slice(),
      };
      return { candidate, found: await pool.run("findRows", job) };
    });
    for await (const { candidate, found } of searches) {
      const revisionOf = revisionsOf(found);
      for (const [row, id] of idsOf(found).entries())
        holders.set(lowerBound(ids, id), { ...candidate, revision: revisionOf(row) });
    }
    return holders;
  }

  private async rewrite(batch: Batch, edits: Edit[]): Promise<void> {
    const { pool, encoding, derivedFrom, transaction } = this.options;
    const rewrites = mapAhead(edits, pool.size + 2, async (edit) => {
      const job = {
        group: edit.group?.location,
        derivedFrom,
        upserts: takeRows(batch, edit.upserts),
        deletions: BigInt64Array.from(edit.deletions),
        encoding,
      };
      return { edit, ...(await pool.run("rewriteGroup", job)) };
    });
    for await (const { edit, groups: encoded, patch } of rewrites) {
      if (!encoded && !patch) continue;
      const groups = (await this.groupsOf(edit.partition)).filter((group) => group !== edit.group);
      for (const group of encoded ?? []) groups.push(await spill(transaction, group));
      if (edit.group && patch) groups.push(patched(edit.group, await spill(transaction, patch)));
      else if (edit.group) await discard(edit.group);
      this.partitions.set(edit.partition, {
        groups: groups.sort((a, b) => (a.ids.min < b.ids.min ? -1 : 1)),
        isChanged: true,
      });
    }
  }

  private async groupsOf(name: string): Promise<StoredGroup[]> {
    const partition = this.partitions.get(name) ?? { isChanged: false };
    partition.groups ??= partition.file ? await this.readGroups(partition.file.path) : [];
    this.partitions.set(name, partition);
    return partition.groups;
  }

  private async readGroups(path: string): Promise<StoredGroup[]> {
    const { store } = this.options.transaction;
    const copy = await store.localCopy(path);
    return groupsOfFile(await rangedLocalFile(copy.path, store.labelOf(path)), copy.path);
  }
}

/** The group that an id belongs in, or else the number of the gap between groups in which it starts a new one. */
function placeFor(id: bigint, groups: readonly StoredGroup[]): StoredGroup | number {
  const found = groups.findIndex((group) => id <= group.ids.max);
  const next = found < 0 ? groups.length : found;
  if (found >= 0 && id >= groups[found].ids.min) return groups[found];
  const [before, after] = [groups[next - 1], groups[next]];
  // A straggler between two groups would be a tiny group for ever.
  if (before && (after || before.location.rows < SMALL_GROUP_ROWS)) return before;
  return after && after.location.rows < SMALL_GROUP_ROWS ? after : next;
}
