import { concatenate } from "../../../columns/gather.js";
import { type Batch, bytesOf } from "../../../columns/types.js";
import type { PartitionGroup } from "../../../dataset/writing/groups.js";
import { csvLine, jsonLine } from "../../../formats/output/cells.js";
import { encodeRowGroup, findUniqueStrings } from "../../../formats/parquet/encode.js";
import type { WritingOptions } from "../options.js";
import { cellAt } from "../table.js";

const MAX_HELD_BYTES = 20 * 1024 * 1024;
/** What the objects around one column of one batch take. It adds up over many partitions. */
const COLUMN_OVERHEAD_BYTES = 400;

/** Holds rows by partition, and encodes them when there are enough. */
export class RowBuffer {
  readonly groups: PartitionGroup[] = [];
  uniqueStrings: readonly string[] | undefined;
  private readonly held = new Map<string, { batches: Batch[]; texts: Buffer[]; rows: number }>();
  private heldBytes = 0;

  constructor(private readonly options: WritingOptions) {
    this.uniqueStrings = options.uniqueStrings;
  }

  add(partition: string, batch: Batch): void {
    const held = this.held.get(partition) ?? { batches: [], texts: [], rows: 0 };
    this.held.set(partition, held);
    held.rows += batch.rows;
    if (this.options.format === "parquet") {
      held.batches.push(batch);
      this.heldBytes += bytesOf(batch.columns) + batch.fields.length * COLUMN_OVERHEAD_BYTES;
    } else {
      const text = this.asText(batch);
      held.texts.push(text);
      this.heldBytes += text.length;
    }
    if (this.heldBytes >= MAX_HELD_BYTES) this.flush();
  }

  flush(): void {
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
    this.heldBytes = 0;
  }

  private asText({ rows, fields, columns }: Batch): Buffer {
    const { format, rawCsv } = this.options;
    const names = fields.map(({ name }) => name);
    const lines = Array.from({ length: rows }, (_, row) => {
      const cells = fields.map(({ type }, index) => cellAt(type, columns[index], row));
      return format === "csv" ? csvLine(cells, rawCsv) : jsonLine(names, cells);
    });
    return Buffer.from(lines.join(""));
  }
}
