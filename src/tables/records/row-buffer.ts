import { concatenate } from "../../columns/gather.js";
import { type Batch, bytesOf, type Field } from "../../columns/types.js";
import { batchFromRows, type Value } from "../../columns/values.js";
import { MAX_PARTITIONS, type PartitionGroup, tooManyPartitions } from "../../dataset/groups.js";
import { csvLine, jsonLine } from "../../formats/cells.js";
import { encodeRowGroup } from "../../formats/parquet/encode.js";
import type { WritingOptions } from "./options.js";
import { toCell } from "./table.js";

/** Rows as objects are packed into bytes after this much XML, while the collector can still drop them cheaply. */
const MAX_LOOSE_BYTES = 256 * 1024;
const MAX_PACKED_BYTES = 20 * 1024 * 1024;
/** What the objects round one column of one packed batch take. It adds up over many partitions. */
const COLUMN_OVERHEAD_BYTES = 400;

/** What a worker made of its records. */
export interface Written {
  groups: PartitionGroup[];
  /** What the input has and the schema has no place for, and how often. */
  dropped: Map<string, number>;
  counts: Partial<Counts>;
}

export interface Counts {
  /** Decimals with more digits than their scale. */
  rounded: number;
  /** Records that were kept in spite of a fault. */
  corrupt: number;
  /** Records with a character that XML forbids. */
  withControls: number;
}

interface Held {
  loose: Value[][];
  batches: Batch[];
  texts: Buffer[];
  rows: number;
}

/** Holds rows by partition, and encodes them when there are enough. */
export class RowBuffer {
  readonly groups: PartitionGroup[] = [];
  private readonly held = new Map<string, Held>();
  private looseBytes = 0;
  private packedBytes = 0;

  constructor(
    private readonly fields: readonly Field[],
    private readonly options: WritingOptions,
  ) {}

  add(partition: string, row: Value[], xmlBytes: number): void {
    let held = this.held.get(partition);
    if (!held) {
      held = { loose: [], batches: [], texts: [], rows: 0 };
      if (this.held.set(partition, held).size > MAX_PARTITIONS) throw tooManyPartitions();
    }
    held.loose.push(row);
    held.rows++;
    this.looseBytes += xmlBytes + row.length;
    if (this.looseBytes >= MAX_LOOSE_BYTES * Math.min(16, this.held.size)) this.pack();
    if (this.packedBytes >= MAX_PACKED_BYTES) this.flush();
  }

  flush(): void {
    this.pack();
    const { format, compression } = this.options;
    for (const [partition, { batches, texts, rows }] of this.held) {
      const content =
        format === "parquet"
          ? encodeRowGroup(concatenate(batches), { compression })
          : { rows, data: Buffer.concat(texts), footer: new Uint8Array(0) };
      this.groups.push({ ...content, partition });
    }
    this.held.clear();
    this.packedBytes = 0;
  }

  private pack(): void {
    for (const { loose, batches, texts } of this.held.values()) {
      if (loose.length === 0) continue;
      if (this.options.format === "parquet") {
        const batch = batchFromRows(this.fields, loose.splice(0));
        batches.push(batch);
        this.packedBytes += bytesOf(batch.columns) + this.fields.length * COLUMN_OVERHEAD_BYTES;
      } else {
        texts.push(this.asText(loose.splice(0)));
        this.packedBytes += texts[texts.length - 1].length;
      }
    }
    this.looseBytes = 0;
  }

  private asText(rows: Value[][]): Buffer {
    const { format, rawCsv } = this.options;
    const names = this.fields.map(({ name }) => name);
    const lines = rows.map((row) => {
      const cells = this.fields.map(({ type }, index) => toCell(type, row[index]));
      return format === "csv" ? csvLine(cells, rawCsv) : jsonLine(names, cells);
    });
    return Buffer.from(lines.join(""));
  }
}
