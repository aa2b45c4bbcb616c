import { failure } from "../../base/errors.js";
import { CREATED_BY, decodeFooter, footerChecksum, MAGIC, tailFor } from "./footer.js";
import { placedAt, type RowGroup } from "./row-group.js";
import { schemaTest } from "./same-schema.js";
import { altered, struct, writeStruct } from "./thrift.js";
import type { GroupMetadata } from "./thrift-types.js";

export interface ByteSink {
  readonly bytes: number;
  append(...parts: Uint8Array[]): Promise<void>;
}

/** Makes a file's key-value metadata from its row groups. */
export type Describe = (groups: Iterable<GroupMetadata>) => Record<string, string>;

/** Joins row groups of one schema into a file. */
export class ParquetFileWriter {
  /** Footers stay encoded until the end: as objects they take twenty times the memory. */
  private readonly groups: { offset: number; footer: Uint8Array }[] = [];
  private rows = 0;
  private hasFirstSchema?: (footer: Uint8Array) => boolean;

  constructor(private readonly sink: ByteSink) {}

  async append({ rows, data, footer }: RowGroup): Promise<void> {
    if (this.groups.length > 0) {
      this.hasFirstSchema ??= schemaTest(decodeFooter(this.groups[0].footer).schema);
      if (!this.hasFirstSchema(footer))
        throw failure("dataset", "row groups with different columns cannot share a file");
    }
    const opening = this.groups.length === 0 ? [MAGIC] : [];
    // The footer is copied. As a view into a scratch file's or a shard's bytes, it would keep all of them in memory.
    this.groups.push({ offset: Math.max(MAGIC.length, this.sink.bytes), footer: new Uint8Array(footer) });
    this.rows += rows;
    await this.sink.append(...opening, data);
  }

  /** Writes the footer, and returns its checksum. At least one row group must have been appended. */
  async finish(describe?: Describe): Promise<string> {
    // The footer of a single row group is already the file's footer. For a small dataset, rebuilding it would take much
    // of the run time.
    const footer = this.groups.length === 1 && !describe ? this.groups[0].footer : this.joinFooters(describe);
    await this.sink.append(footer, tailFor(footer));
    return footerChecksum(footer);
  }

  private joinFooters(describe?: Describe): Uint8Array {
    const pairs = Object.entries(describe?.(this.allMetadata()) ?? {});
    const footer = altered(decodeFooter(this.groups[0].footer), {
      num_rows: this.rows,
      // Each placeholder decodes its row group's metadata only when Thrift writes it.
      row_groups: this.groups.map(
        (_, index) => ({ write: (protocol) => this.metadataOf(index).write(protocol) }) as GroupMetadata,
      ),
      key_value_metadata: pairs.length > 0 ? pairs.map(([key, value]) => struct("KeyValue", { key, value })) : null,
      created_by: CREATED_BY,
    });
    return writeStruct(footer);
  }

  private *allMetadata(): Generator<GroupMetadata> {
    for (const index of this.groups.keys()) yield this.metadataOf(index);
  }

  private metadataOf(index: number): GroupMetadata {
    const { footer, offset } = this.groups[index];
    return placedAt(decodeFooter(footer).row_groups[0], offset);
  }
}
