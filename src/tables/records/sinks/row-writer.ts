// Builds the rows of one job, and adds the columns that the input does not have.
import { hasCode } from "../../../base/errors.js";
import { addRun, gather, type Run } from "../../../columns/gather.js";
import type { Field } from "../../../columns/types.js";
import { type Value, valueAt } from "../../../columns/values.js";
import {
  isEnoughToWrite,
  MAX_PARTITIONS,
  type PartitionGroup,
  tooManyPartitions,
} from "../../../dataset/writing/groups.js";
import type { Origin } from "../../../pipeline/slices/protocol.js";
import type { Losses } from "../losses.js";
import { countColumns } from "../names-as-data.js";
import type { ReadingOptions, WritingOptions } from "../options.js";
import { partitionFor, type RecordTable } from "../table.js";
import { ColumnBuilder } from "./column-builder.js";
import { ColumnSink } from "./column-sink.js";
import { RowBuffer } from "./row-buffer.js";
import type { RowSink } from "./sink.js";
import { Values } from "./values.js";

/** How much is built before it goes to the buffer. Each column has a fixed cost, so a wide table needs more. */
const BATCH_BYTES = { least: 2 * 1024 * 1024, perColumn: 2500, most: 20 * 1024 * 1024 };
const CELL_BYTES = 8;

/** The output of one job. */
export interface Written extends Pick<Values, "dropped"> {
  groups: PartitionGroup[];
  /** The string columns that the groups encode without a dictionary. */
  uniqueStrings: readonly string[] | undefined;
  losses: Losses;
  counts: Counts;
}

/** `rounded` counts the decimals that had more digits than their scale. */
export type Counts = Values["counts"] & { rounded: number };

export class RowWriter implements RowSink<Written> {
  readonly skipsInvalid: boolean;
  readonly values: Values;
  readonly root: ColumnSink;
  private readonly buffer: RowBuffer;
  private readonly builders: Map<string, ColumnBuilder>;
  private readonly corruptColumn?: ColumnBuilder;
  private readonly sourceColumn?: ColumnBuilder;
  /** What a row takes even if it is all nulls. */
  private readonly rowBytes: number;
  private readonly batchBytes: number;
  private readonly folders = new Map<Value, string>();
  private readonly runs = new Map<string, Run[]>();
  private source = Buffer.alloc(0);
  private rows = 0;
  private bytes = 0;

  constructor(
    private readonly table: RecordTable,
    options: ReadingOptions & WritingOptions,
  ) {
    this.skipsInvalid = options.onError === "skip";
    this.values = new Values(options);
    this.buffer = new RowBuffer(options);
    this.root = new ColumnSink(new ColumnBuilder({ kind: "struct", fields: table.read }), this.values);
    this.builders = new Map(table.read.map(({ name }, index) => [name, this.root.builder.children[index]]));
    const columns = table.all.reduce((sum, { type }) => sum + countColumns(type), 0);
    this.rowBytes = CELL_BYTES * columns;
    this.batchBytes = Math.min(Math.max(BATCH_BYTES.least, BATCH_BYTES.perColumn * columns), BATCH_BYTES.most);
    if (options.sourceColumn !== undefined) this.sourceColumn = this.addStringColumn(options.sourceColumn);
    if (options.onError === "keep") this.corruptColumn = this.addStringColumn(options.corruptColumn);
  }

  begin({ label }: Origin): void {
    this.source = Buffer.from(label);
  }

  startRow(): boolean {
    this.values.isCorrupt = false;
    this.values.nulls = 0;
    return true;
  }

  endRow(bytes: Buffer, start: number, end: number): void {
    if (this.values.isCorrupt) {
      this.values.counts.corrupt++;
      this.corruptColumn?.addString(bytes, start, end);
    } else this.corruptColumn?.addNull();
    this.sourceColumn?.addString(this.source, 0, this.source.length);
    if (this.table.partition) this.notePartition(this.table.partition);
    this.rows++;
    this.bytes += end - start + Math.max(this.rowBytes, CELL_BYTES * this.values.nulls);
    if (this.bytes >= this.batchBytes) this.handOver();
  }

  rejectValue(error: unknown, { builder }: ColumnSink): void {
    // Removes the parts of a nested value that was not finished.
    builder.truncate(builder.length);
    if (!this.corruptColumn || !hasCode(error, "invalid-record")) throw error;
    this.values.isCorrupt = true;
  }

  reject(error: unknown, text: Buffer, addValid = () => this.root.builder.addNull()): void {
    this.startRow();
    this.rejectValue(error, this.root);
    addValid();
    this.endRow(text, 0, text.length);
  }

  isFull(): boolean {
    return isEnoughToWrite(this.buffer.groups);
  }

  take(): Written {
    this.handOver();
    this.buffer.flush();
    const { dropped, counts, scalars } = this.values;
    const { groups, uniqueStrings } = this.buffer;
    const losses = this.root.collectLosses();
    return { groups, uniqueStrings, dropped, losses, counts: { ...counts, rounded: scalars.rounded } };
  }

  private addStringColumn(name: string): ColumnBuilder {
    this.builders.set(name, new ColumnBuilder({ kind: "string" }));
    return this.builderOf(name);
  }

  private builderOf(name: string): ColumnBuilder {
    return this.builders.get(name) as ColumnBuilder;
  }

  private notePartition(partition: Field): void {
    const value = valueAt(partition.type, this.builderOf(partition.name).peek(), this.rows);
    const folder = this.folders.get(value) ?? partitionFor(partition, value);
    if (this.folders.set(value, folder).size > MAX_PARTITIONS + 1) throw tooManyPartitions();
    const runs = this.runs.get(folder) ?? [];
    addRun(runs, 0, this.rows);
    this.runs.set(folder, runs);
  }

  private handOver(): void {
    const { rows, table } = this;
    if (rows === 0) return;
    const batch = { rows, fields: table.stored, columns: table.stored.map(({ name }) => this.builderOf(name).take()) };
    if (table.partition) this.builderOf(table.partition.name).truncate(0);
    else this.buffer.add("", batch);
    for (const [folder, runs] of this.runs) this.buffer.add(folder, gather([batch], runs));
    this.root.builder.truncate(0);
    this.runs.clear();
    this.rows = this.bytes = 0;
  }
}
