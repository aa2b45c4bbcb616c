// Writes row groups that arrive in the order of their ids, each to the file that it names.
import type { Field } from "../../columns/types.js";
import type { Encoding } from "../../formats/parquet/encoding.js";
import type { Describe } from "../../formats/parquet/file-writer.js";
import { locateInMemory } from "../../formats/parquet/group-location.js";
import { inLanes } from "../../storage/lanes.js";
import { lanesOf } from "../../storage/store.js";
import type { Transaction } from "../commit/transaction.js";
import { comparePaths, partOf } from "../layout.js";
import { DataFile, type WrittenFile } from "./data-file.js";
import { expectWithinFileLimits, type FileGroup, SMALL_GROUP_ROWS } from "./groups.js";
import type { MergePool } from "./merge-tasks.js";

/** The limit on the decoded size of the rows that wait to be merged, in all files together. */
const MAX_WAITING_BYTES = 32 * 1024 * 1024;
/** An allowance for a row group's footer, which does not depend on the number of rows. */
const GROUP_BYTES = 4096;

/** A table with one row for each id, sorted by id within each file. */
export interface TableById {
  transaction: Transaction;
  pool: MergePool;
  fields: Field[];
  encoding: Encoding;
  describe?: Describe;
  idsPerFile?: number;
}

interface OpenFile {
  target: DataFile;
  /** Small groups that will be merged into one. */
  waiting: FileGroup[];
}

export class OrderedWriter {
  private readonly open = new Map<string, OpenFile>();
  private readonly written: WrittenFile[] = [];
  private readonly paths = new Set<string>();
  private waitingBytes = 0;

  constructor(private readonly table: TableById) {}

  /**
   * @param groups whose ids are all higher than those of earlier calls
   * @param areSparse whether they are a small share of their part of the input, so that their neighbours are probably
   * small too
   */
  async append(groups: readonly FileGroup[], areSparse: boolean): Promise<void> {
    const count = this.paths.size;
    for (const { path } of groups) this.paths.add(path);
    if (this.paths.size > count) expectWithinFileLimits(this.paths, this.table.idsPerFile);
    for (const group of groups.toSorted((a, b) => (a.ids.min < b.ids.min ? -1 : 1))) {
      const file = this.open.get(group.path) ?? (await this.openFile(group.path));
      if (areSparse && group.rows < SMALL_GROUP_ROWS / 2) await this.hold(file, group);
      else {
        await this.joinWaiting(file);
        await file.target.append(group);
      }
    }
  }

  async finish(): Promise<WrittenFile[]> {
    await inLanes([...this.open.keys()], lanesOf(this.table.transaction.store), (path) => this.close(path));
    return this.written.toSorted((a, b) => comparePaths(a.entry.path, b.entry.path));
  }

  /** Ids only increase, so the files for lower ids are complete. At most one file stays open for each partition. */
  private async openFile(path: string): Promise<OpenFile> {
    for (const other of [...this.open.keys()]) if (partOf(other) < partOf(path)) await this.close(other);
    const file = { target: new DataFile(path, this.table.transaction.createFile(), this.table.describe), waiting: [] };
    this.open.set(path, file);
    return file;
  }

  private async close(path: string): Promise<void> {
    const file = this.open.get(path) as OpenFile;
    await this.joinWaiting(file);
    this.written.push(await file.target.finish());
    this.open.delete(path);
  }

  private async hold(file: OpenFile, group: FileGroup): Promise<void> {
    // The bytes are copied, because they may be views of a much larger result.
    file.waiting.push({ ...group, data: new Uint8Array(group.data), footer: new Uint8Array(group.footer) });
    this.waitingBytes += group.decodedBytes + GROUP_BYTES;
    if (file.waiting.reduce((sum, { rows }) => sum + rows, 0) >= SMALL_GROUP_ROWS) await this.joinWaiting(file);
    if (this.waitingBytes > MAX_WAITING_BYTES) for (const each of this.open.values()) await this.joinWaiting(each);
  }

  private async joinWaiting({ target, waiting }: OpenFile): Promise<void> {
    const { pool, fields, encoding } = this.table;
    const groups = waiting.splice(0);
    for (const { decodedBytes } of groups) this.waitingBytes -= decodedBytes + GROUP_BYTES;
    const joined =
      groups.length > 1
        ? await pool.run("joinGroups", { groups: groups.map(locateInMemory), fields, encoding })
        : groups;
    for (const group of joined) await target.append(group);
  }
}
