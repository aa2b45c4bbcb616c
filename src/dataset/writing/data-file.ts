import { type Describe, ParquetFileWriter } from "../../formats/parquet/file-writer.js";
import type { RowGroup } from "../../formats/parquet/row-group.js";
import type { StagedFile } from "../commit/staged-file.js";
import { type FileEntry, idToJson } from "../manifest.js";
import { type IdRange, joinRanges } from "./groups.js";

export interface WrittenFile {
  entry: FileEntry;
  file: StagedFile;
}

/** One of a dataset's files, while it is being staged. */
export class DataFile {
  private readonly parquet?: ParquetFileWriter;
  private rows = 0;
  private ids?: IdRange;

  /** @param path where the commit will put it */
  constructor(
    readonly path: string,
    readonly file: StagedFile,
    private readonly describe?: Describe,
  ) {
    this.parquet = path.endsWith(".parquet") ? new ParquetFileWriter(file) : undefined;
  }

  async append(group: RowGroup & { ids?: IdRange }): Promise<void> {
    if (this.parquet) this.file.firstFooter ??= new Uint8Array(group.footer);
    await (this.parquet ? this.parquet.append(group) : this.file.append(group.data));
    this.rows += group.rows;
    this.ids = joinRanges(this.ids, group.ids);
  }

  async finish(): Promise<WrittenFile> {
    const { path, file, rows, ids } = this;
    const footerSha256 = await this.parquet?.finish(this.describe);
    await file.end();
    const range = ids && { minId: idToJson(ids.min), maxId: idToJson(ids.max) };
    const checksums = { sha256: file.sha256(), ...(ids && { footerSha256 }) };
    return { file, entry: { path, rows, ...range, bytes: file.bytes, ...checksums } };
  }
}
