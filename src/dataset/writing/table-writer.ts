import type { Describe } from "../../formats/parquet/file-writer.js";
import type { Transaction } from "../commit/transaction.js";
import { dataFilePath, type FileFormat } from "../layout.js";
import { DataFile, type WrittenFile } from "./data-file.js";
import { MAX_PARTITIONS, type PartitionGroup, tooManyPartitions } from "./groups.js";

export interface FileOptions {
  format?: FileFormat;
  /** The text that starts each CSV file. */
  header?: Uint8Array;
  /** When a file has reached this size, a new file is started. */
  rollBytes?: number;
  describe?(partition: string): Describe | undefined;
}

/** Appends groups, in the order given, to a staged file for each partition. */
export class TableWriter {
  private readonly open = new Map<string, { part: number; target: DataFile }>();
  private readonly written: WrittenFile[] = [];

  constructor(
    private readonly transaction: Transaction,
    private readonly options: FileOptions,
  ) {}

  async append(group: PartitionGroup): Promise<void> {
    await (await this.fileFor(group.partition)).append(group);
  }

  async finish(): Promise<WrittenFile[]> {
    for (const { target } of this.open.values()) this.written.push(await target.finish());
    return this.written;
  }

  private async fileFor(partition: string): Promise<DataFile> {
    const { format = "parquet", header, rollBytes = Infinity, describe } = this.options;
    const last = this.open.get(partition);
    if (last && last.target.file.bytes < rollBytes) return last.target;
    if (last) this.written.push(await last.target.finish());
    else if (this.open.size === MAX_PARTITIONS) throw tooManyPartitions();

    const part = last ? last.part + 1 : 0;
    const file = this.transaction.createFile();
    if (header) await file.append(header);
    const target = new DataFile(dataFilePath(partition, part, format), file, describe?.(partition));
    this.open.set(partition, { part, target });
    return target;
  }
}
