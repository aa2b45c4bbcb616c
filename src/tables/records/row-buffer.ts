import { concatenate } from "../../columns/gather.js";
import { type Batch, bytesOf, type Field } from "../../columns/types.js";
import { batchFromRows, type Value, valueAt } from "../../columns/values.js";
import { MAX_PARTITIONS, type PartitionGroup, tooManyPartitions } from "../../dataset/groups.js";
import { csvLine, jsonLine } from "../../formats/cells.js";
import { encodeRowGroup, findUniqueStrings } from "../../formats/parquet/encode.js";
import type { Losses } from "./losses.js";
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
  /** Those that the groups were encoded with. */
  uniqueStrings: readonly string[] | undefined;
  /** What the input has and the schema has no place for, and how often. */
  dropped: Map<string, number>;
  losses: Losses;
  counts: Partial<Counts>;
}

export interface Counts {
  /** Decimals with more digits than their scale. */
  rounded: number;
  /** Records that were kept in spite of a fault. */
  corrupt: number;
  /** Records with a character that XML forbids. */
  withControls: number;
  /** Lines of CSV that were passed over. */
  emptyRows: number;
  repeatedHeaders: number;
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
  uniqueStrings: readonly string[] | undefined;
  private readonly held = new Map<string, Held>();
  private looseBytes = 0;
  private packedBytes = 0;

  constructor(
    private readonly fields: readonly Field[],
    private readonly options: WritingOptions,
  ) {
    this.uniqueStrings = options.uniqueStrings;
  }

  add(partition: string, row: Value[], xmlBytes: number): void {
    const held = this.heldFor(partition);
    held.loose.push(row);
    held.rows++;
    this.looseBytes += xmlBytes + row.length;
    if (this.looseBytes >= MAX_LOOSE_BYTES * Math.min(16, this.held.size)) this.pack();
    if (this.packedBytes >= MAX_PACKED_BYTES) this.flush();
  }

  /** Adds rows that are columns already. A buffer takes either these or single rows. */
  addBatch(partition: string, batch: Batch): void {
    const held = this.heldFor(partition);
    held.rows += batch.rows;
    if (this.options.format === "parquet") this.hold(held, batch);
    else {
      const rowAt = (row: number): Value[] =>
        batch.fields.map(({ type }, index) => valueAt(type, batch.columns[index], row));
      this.holdAsText(
        held,
        Array.from({ length: batch.rows }, (_, row) => rowAt(row)),
      );
    }
    if (this.packedBytes >= MAX_PACKED_BYTES) this.flush();
  }

  flush(): void {
    this.pack();
    const { format, compression, compressionLevel } = this.options;
    if (format === "parquet" && this.held.size > 0 && !this.uniqueStrings) {
      const largest = [...this.held.values()].reduce((a, b) => (b.rows > a.rows ? b : a));
      largest.batches = [concatenate(largest.batches)];
      this.uniqueStrings = findUniqueStrings(largest.batches[0]);
    }
    const { uniqueStrings } = this;
    for (const [partition, { batches, texts, rows }] of this.held) {
      const content =
        format === "parquet"
          ? encodeRowGroup(concatenate(batches), { compression, compressionLevel, uniqueStrings })
          : { rows, data: Buffer.concat(texts), footer: new Uint8Array(0) };
      this.groups.push({ ...content, partition });
    }
    this.held.clear();
    this.packedBytes = 0;
  }

  private heldFor(partition: string): Held {
    let held = this.held.get(partition);
    if (!held) {
      held = { loose: [], batches: [], texts: [], rows: 0 };
      if (this.held.set(partition, held).size > MAX_PARTITIONS) throw tooManyPartitions();
    }
    return held;
  }

  private pack(): void {
    for (const held of this.held.values()) {
      const rows = held.loose.splice(0);
      if (rows.length === 0) continue;
      if (this.options.format === "parquet") this.hold(held, batchFromRows(this.fields, rows));
      else this.holdAsText(held, rows);
    }
    this.looseBytes = 0;
  }

  private hold({ batches }: Held, batch: Batch): void {
    batches.push(batch);
    this.packedBytes += bytesOf(batch.columns) + this.fields.length * COLUMN_OVERHEAD_BYTES;
  }

  private holdAsText({ texts }: Held, rows: Value[][]): void {
    const { format, rawCsv } = this.options;
    const names = this.fields.map(({ name }) => name);
    const lines = rows.map((row) => {
      const cells = this.fields.map(({ type }, index) => toCell(type, row[index]));
      return format === "csv" ? csvLine(cells, rawCsv) : jsonLine(names, cells);
    });
    texts.push(Buffer.from(lines.join("")));
    this.packedBytes += texts[texts.length - 1].length;
  }
}
