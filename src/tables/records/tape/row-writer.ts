// What a worker does to read JSON or CSV into rows.
import { hasCode, type OsmChangesetsError } from "../../../base/errors.js";
import { addRun, gather, type Run } from "../../../columns/gather.js";

import { childTypes, type DataType, type Field } from "../../../columns/types.js";
import { type Value, valueAt } from "../../../columns/values.js";
import { isEnoughToHandOn, MAX_PARTITIONS, tooManyPartitions } from "../../../dataset/groups.js";
import type { Tape } from "../../../formats/tape.js";
import type { Origin } from "../../../pipeline/slices/protocol.js";
import type { TapeConsumer } from "../../../pipeline/slices/tape-job.js";
import type { ReadingOptions, WritingOptions } from "../options.js";
import { RowBuffer, type Written } from "../row-buffer.js";
import { partitionFor, type RecordTable } from "../table.js";
import { type Context, structReader } from "./cell-reader.js";
import { ColumnBuilder } from "./column-builder.js";
import type { Cell, StructReader } from "./struct-reader.js";
import { expectObject, Values } from "./values.js";

/** About this much is built before it is handed to the buffer. */
const BATCH_BYTES = 2 * 1024 * 1024;

export class TapeRowWriter implements TapeConsumer<Written> {
  readonly skipsInvalid: boolean;
  private readonly context: Context;
  private readonly buffer: RowBuffer;
  private readonly reader: StructReader;
  private readonly builders: Map<string, ColumnBuilder>;
  private readonly corruptColumn?: ColumnBuilder;
  private readonly sourceColumn?: ColumnBuilder;
  /** What a row takes even if it is all nulls. */
  private readonly rowBytes: number;
  private readonly counts = { corrupt: 0, emptyRows: 0, repeatedHeaders: 0 };
  private readonly folders = new Map<Value, string>();
  private readonly runs = new Map<string, Run[]>();
  private columns: (Cell | string)[] = [];
  private source = Buffer.alloc(0);
  private isCorrupt = false;
  private rows = 0;
  private bytes = 0;

  constructor(
    private readonly table: RecordTable,
    options: ReadingOptions & WritingOptions,
  ) {
    this.skipsInvalid = options.onError === "skip";
    this.context = { values: new Values(options), dropped: new Map(), losses: new Map() };
    this.buffer = new RowBuffer(table.stored, options);
    this.builders = new Map(table.all.map(({ name, type }) => [name, new ColumnBuilder(type)]));
    this.rowBytes = table.all.reduce((sum, { type }) => sum + 8 * countColumns(type), 0);
    const builders = table.read.map(({ name }) => this.builderOf(name));
    this.reader = structReader(table.read, builders, "", this.context);
    if (options.sourceColumn !== undefined) this.sourceColumn = this.builderOf(options.sourceColumn);
    if (options.onError !== "keep") return;
    this.corruptColumn = this.builderOf(options.corruptColumn);
    this.reader.onFault = () => {
      this.isCorrupt = true;
    };
  }

  begin({ label, dialect = { format: "blank" } }: Origin): void {
    this.source = Buffer.from(label);
    this.context.values.begin(dialect);
    if (dialect.format === "csv") this.columns = dialect.names.map((name) => this.reader.cellFor(name));
  }

  row(tape: Tape, token: number): void {
    this.isCorrupt = false;
    try {
      if (this.context.values.isCsv) this.reader.readFields(tape, this.columns);
      else {
        expectObject(tape, token);
        this.reader.readObject(tape, token);
      }
    } catch (error) {
      if (!hasCode(error, "invalid-record")) throw error;
      for (const builder of this.builders.values()) builder.truncate(this.rows);
      this.unreadable(error, tape.source(token));
      return;
    }
    this.endRow(tape.end(token) - tape.start(token), this.isCorrupt ? tape.source(token) : undefined);
  }

  /** Spark's PERMISSIVE keeps the fields of a ragged row, and nothing of broken JSON. */
  unreadable(error: OsmChangesetsError, text: Buffer, fields?: Tape): void {
    if (!this.corruptColumn) throw error;
    if (fields) this.reader.readFields(fields, this.columns);
    else for (const { name } of this.table.read) this.builderOf(name).addNull();
    this.endRow(text.length, text);
  }

  passedOver(what: "emptyRows" | "repeatedHeaders"): void {
    this.counts[what]++;
  }

  isFull(): boolean {
    return isEnoughToHandOn(this.buffer.groups);
  }

  take(): Written {
    this.handOver();
    this.buffer.flush();
    const { dropped, losses, values } = this.context;
    const { groups, uniqueStrings } = this.buffer;
    return { groups, uniqueStrings, dropped, losses, counts: { ...this.counts, rounded: values.scalars.rounded } };
  }

  private builderOf(name: string): ColumnBuilder {
    return this.builders.get(name) as ColumnBuilder;
  }

  private endRow(size: number, corrupt?: Buffer): void {
    if (corrupt) {
      this.counts.corrupt++;
      this.corruptColumn?.addString(corrupt, 0, corrupt.length);
    } else this.corruptColumn?.addNull();
    this.sourceColumn?.addString(this.source, 0, this.source.length);
    if (this.table.partition) this.notePartition(this.table.partition);
    this.rows++;
    this.bytes += size + this.rowBytes;
    if (this.bytes >= BATCH_BYTES) this.handOver();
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
    else this.buffer.addBatch("", batch);
    for (const [folder, runs] of this.runs) this.buffer.addBatch(folder, gather([batch], runs));
    this.runs.clear();
    this.rows = this.bytes = 0;
  }
}

function countColumns(type: DataType): number {
  return childTypes(type).reduce((sum, child) => sum + countColumns(child), 1);
}
