// Merges rows into a table that has one row per id, sorted by id within each file.
//
// The table is a list of row groups for each file. A change touches only the groups that contain its id or will receive
// it. The new groups wait in scratch files, and the other groups are never decoded.

import { mapAhead } from "../../base/pool.js";
import { lowerBound } from "../../base/search.js";
import { takeRows } from "../../columns/gather.js";
import type { Batch } from "../../columns/types.js";
import { GroupReader } from "../../formats/parquet/group-location.js";
import type { LocalCopy } from "../../storage/store.js";
import { DataFile, type WrittenFile } from "./data-file.js";
import { expectWithinFileLimits, type IdRange, SMALL_GROUP_ROWS } from "./groups.js";
import type { Rewrite } from "./merge-tasks.js";
import type { TableById } from "./ordered-writer.js";
import { idsOf, isOlder, type Revision } from "./revisions.js";
import { discard, groupsOfCopy, patched, type StoredGroup, spill } from "./stored-groups.js";

export interface SortedTableOptions extends TableById, Pick<Rewrite, "derivedFrom"> {
  /** The columns that `revisionsOf` reads, including `id`. */
  revisionColumns: readonly string[];
  revisionsOf(batch: Batch): (row: number) => Revision;
}

export interface Changes {
  /** Sorted by id, with no id twice. */
  batch: Batch;
  revisionOf(row: number): Revision;
  /** Undefined for a row that does not belong in the table, but still supersedes one that is there. */
  fileOf(row: number): string | undefined;
}

export interface MergeCounts {
  added: number;
  replaced: number;
  removed: number;
}

interface TableFile {
  /** The file's current path in the store. Absent for a new file. */
  stored?: { path: string; ids: IdRange };
  copy?: LocalCopy;
  /** Sorted by id. Unset until the file's footer is needed. */
  groups?: StoredGroup[];
  isChanged: boolean;
}

type StoredRow = { path: string; group: StoredGroup; revision: Revision };

interface Edit {
  path: string;
  /** Absent for a new group. */
  group?: StoredGroup;
  upserts: number[];
  deletions: bigint[];
}

export class SortedTable {
  private readonly files = new Map<string, TableFile>();

  constructor(protected readonly options: SortedTableOptions) {}

  /** @param storedAt differs from `path` for a file that is staged */
  addFile(path: string, storedAt: string, ids: IdRange): void {
    this.files.set(path, { stored: { path: storedAt, ids }, isChanged: false });
  }

  get changedFiles(): string[] {
    return [...this.files].filter(([, { isChanged }]) => isChanged).map(([path]) => path);
  }

  /** @param onFound is called with the revision columns of the stored rows whose ids are among the changes */
  async apply(changes: Changes, onFound?: (found: Batch) => void): Promise<MergeCounts> {
    const ids = idsOf(changes.batch);
    const storedRows = await this.findStoredRows(ids, this.options.revisionColumns, onFound);
    const counts = { added: 0, replaced: 0, removed: 0 };
    // A new group is identified by its file and the gap that it fills.
    const edits = new Map<StoredGroup | string, Edit>();
    const editOf = (path: string, target: StoredGroup | number): Edit => {
      const [key, group] = typeof target === "number" ? [`${path} ${target}`, undefined] : [target, target];
      const edit = edits.get(key) ?? { path, group, upserts: [], deletions: [] };
      edits.set(key, edit);
      return edit;
    };

    for (const [row, id] of ids.entries()) {
      const existing = storedRows.get(row);
      if (existing && isOlder(changes.revisionOf(row), existing.revision)) continue;
      const path = changes.fileOf(row);
      if (existing && existing.path !== path) editOf(existing.path, existing.group).deletions.push(id);
      if (path === undefined) {
        if (existing) counts.removed++;
        continue;
      }
      const groups = this.files.get(path)?.groups ?? (await this.groupsOf(path));
      editOf(path, placeFor(id, groups)).upserts.push(row);
      counts[existing ? "replaced" : "added"]++;
    }
    expectWithinFileLimits(this.files.keys(), this.options.idsPerFile);
    await this.rewrite(changes.batch, [...edits.values()]);
    return counts;
  }

  /** Calls `onFound` with the stored rows that have these sorted ids, a row group at a time. */
  async find(ids: BigInt64Array, onFound: (found: Batch) => void): Promise<void> {
    const columns = this.options.fields.map(({ name }) => name);
    await this.findStoredRows(ids, columns, onFound);
  }

  /** Stages each file that has changed and still has rows. Later changes must not fall into those files. */
  async write(): Promise<{ replaced: string[]; written: WrittenFile[] }> {
    const { transaction, describe } = this.options;
    const reader = new GroupReader();
    const replaced = this.changedFiles;
    const written: WrittenFile[] = [];
    for (const path of replaced) {
      const groups = await this.groupsOf(path);
      const target = new DataFile(path, transaction.createFile(), describe);
      for (const group of groups) {
        await target.append({ ...group.location, data: reader.read(group.location.chunks), ids: group.ids });
        await discard(group);
      }
      if (groups.length > 0) written.push(await target.finish());
    }
    for (const [path, { stored, copy, isChanged }] of this.files) {
      await copy?.release();
      this.files.set(path, { stored: isChanged ? undefined : stored, isChanged: false });
    }
    return { replaced, written };
  }

  /** For each id that is already in the table, finds where the stored row is, and its revision. */
  private async findStoredRows(
    ids: BigInt64Array,
    columns: readonly string[],
    onFound?: (found: Batch) => void,
  ): Promise<Map<number, StoredRow>> {
    const { pool, fields, revisionsOf } = this.options;
    const within = ({ min, max }: IdRange): BigInt64Array =>
      ids.subarray(lowerBound(ids, min), lowerBound(ids, max + 1n));
    const candidates: { path: string; group: StoredGroup }[] = [];
    for (const [path, { stored, groups }] of this.files) {
      if (!groups && stored && within(stored.ids).length === 0) continue;
      for (const group of await this.groupsOf(path)) if (within(group.ids).length > 0) candidates.push({ path, group });
    }

    const storedRows = new Map<number, StoredRow>();
    const wanted = fields.filter(({ name }) => columns.includes(name));
    const searches = mapAhead(candidates, pool.size * 2, async (candidate) => {
      const job = { group: candidate.group.location, fields: wanted, ids: within(candidate.group.ids).slice() };
      return { candidate, found: await pool.run("findRows", job) };
    });
    for await (const { candidate, found } of searches) {
      onFound?.(found);
      const revisionOf = revisionsOf(found);
      for (const [row, id] of idsOf(found).entries())
        storedRows.set(lowerBound(ids, id), { ...candidate, revision: revisionOf(row) });
    }
    return storedRows;
  }

  private async rewrite(batch: Batch, edits: Edit[]): Promise<void> {
    const { pool, encoding, derivedFrom, transaction } = this.options;
    const rewrites = mapAhead(edits, pool.size + 2, async (edit) => {
      const [upserts, deletions] = [takeRows(batch, edit.upserts), BigInt64Array.from(edit.deletions)];
      const job = { group: edit.group?.location, upserts, deletions, derivedFrom, encoding };
      return { edit, ...(await pool.run("rewriteGroup", job)) };
    });
    for await (const { edit, groups: encoded, patch } of rewrites) {
      if (!encoded && !patch) continue;
      const groups = (await this.groupsOf(edit.path)).filter((group) => group !== edit.group);
      for (const group of encoded ?? []) groups.push(await spill(transaction, group));
      if (edit.group && patch) groups.push(patched(edit.group, await spill(transaction, patch)));
      else if (edit.group) await discard(edit.group);
      groups.sort((a, b) => (a.ids.min < b.ids.min ? -1 : 1));
      this.files.set(edit.path, { ...this.files.get(edit.path), groups, isChanged: true });
    }
  }

  private async groupsOf(path: string): Promise<StoredGroup[]> {
    const file = this.files.get(path) ?? { isChanged: false };
    this.files.set(path, file);
    if (!file.groups && file.stored)
      Object.assign(file, await groupsOfCopy(this.options.transaction.store, file.stored.path));
    file.groups ??= [];
    return file.groups;
  }
}

/** The group that an id belongs in, or else the number of the gap between groups in which it starts a new one. */
function placeFor(id: bigint, groups: readonly StoredGroup[]): StoredGroup | number {
  const found = groups.findIndex((group) => id <= group.ids.max);
  const next = found < 0 ? groups.length : found;
  if (found >= 0 && id >= groups[found].ids.min) return groups[found];
  const [before, after] = [groups[next - 1], groups[next]];
  // A late row between two groups joins the earlier one. Otherwise it would stay a tiny group forever.
  if (before && (after || before.location.rows < SMALL_GROUP_ROWS)) return before;
  return after && after.location.rows < SMALL_GROUP_ROWS ? after : next;
}
