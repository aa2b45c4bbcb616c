import { type Describe, ParquetFileWriter } from "../formats/parquet/file-writer.js";
import { type IdRange, joinRanges, MAX_PARTITIONS, type PartitionGroup, tooManyPartitions } from "./groups.js";
import { dataFilePath, type FileFormat } from "./layout.js";
import { type FileEntry, idToJson } from "./manifest.js";
import type { StagedFile } from "./staged-file.js";
import type { Transaction } from "./transaction.js";

export interface FileOptions {
  format?: FileFormat;
  /** The text that starts each CSV file. */
  header?: Uint8Array;
  /** A file that has reached this size is followed by another. */
  rollBytes?: number;
  describe?(partition: string): Describe | undefined;
}

export interface WrittenFile {
  entry: FileEntry;
  file: StagedFile;
}

interface OpenFile {
  partition: string;
  part: number;
  file: StagedFile;
  parquet?: ParquetFileWriter;
  rows: number;
  ids?: IdRange;
}

/** Appends groups, in the order given, to a staged file for each partition. */
export class TableWriter {
  private readonly open = new Map<string, OpenFile>();
  private readonly written: WrittenFile[] = [];

  constructor(
    private readonly transaction: Transaction,
    private readonly options: FileOptions = {},
  ) {}

  async append(group: PartitionGroup): Promise<void> {
    const target = await this.fileFor(group.partition);
    await (target.parquet ? target.parquet.append(group) : target.file.append(group.data));
    target.rows += group.rows;
    target.ids = joinRanges(target.ids, group.ids);
  }

  async finish(): Promise<WrittenFile[]> {
    for (const file of this.open.values()) await this.close(file);
    return this.written;
  }

  private async fileFor(partition: string): Promise<OpenFile> {
    const { format = "parquet", header, rollBytes = Infinity } = this.options;
    const last = this.open.get(partition);
    if (last && last.file.bytes < rollBytes) return last;
    if (last) await this.close(last);
    else if (this.open.size === MAX_PARTITIONS) throw tooManyPartitions();

    const file = this.transaction.createFile();
    if (header) await file.append(header);
    const parquet = format === "parquet" ? new ParquetFileWriter(file) : undefined;
    const next = { partition, part: last ? last.part + 1 : 0, file, parquet, rows: 0 };
    this.open.set(partition, next);
    return next;
  }

  private async close({ partition, part, file, parquet, rows, ids }: OpenFile): Promise<void> {
    await parquet?.finish(this.options.describe?.(partition));
    await file.end();
    const path = dataFilePath(partition, part, this.options.format ?? "parquet");
    const range = ids && { minId: idToJson(ids.min), maxId: idToJson(ids.max) };
    this.written.push({ file, entry: { path, rows, ...range, bytes: file.bytes, sha256: file.sha256() } });
  }
}
