// What a worker does with each record: find its shape, or read it into rows.
import { hasCode } from "../../base/errors.js";
import type { Value } from "../../columns/values.js";
import { isEnoughToHandOn, type PartitionGroup } from "../../dataset/groups.js";
import type { Consumer, Origin } from "../../pipeline/slices/protocol.js";
import { mergeStructs, ShapeFinder, type StructShape } from "./infer.js";
import { parseRecord } from "./members.js";
import type { ReadingOptions, WritingOptions } from "./options.js";
import { RowBuffer } from "./row-buffer.js";
import { RowReader } from "./row-reader.js";
import { RowTagHandler } from "./row-tag.js";
import { partitionFor, type RecordTable } from "./table.js";

export interface Inferred {
  shape: StructShape;
  malformed: number;
}

export class ShapeConsumer extends RowTagHandler implements Consumer<Inferred> {
  readonly skipsInvalid = false;
  private readonly inferred: Inferred = { shape: new Map(), malformed: 0 };
  private readonly finder: ShapeFinder;
  private seen = 0;

  /** @param failsOnMalformed otherwise such a record is counted */
  constructor(
    private readonly options: ReadingOptions,
    private readonly failsOnMalformed: boolean,
  ) {
    super(options.rowTag);
    this.finder = new ShapeFinder(options);
  }

  record(xml: Buffer, depth: number): void {
    const { inferred, options } = this;
    // The first is always taken, so that no sample is empty.
    if (options.samplingRatio < 1 && inferred.shape.size > 0 && drawFor(xml, this.seen++) >= options.samplingRatio)
      return;
    try {
      mergeStructs(inferred.shape, this.finder.structOf(parseRecord(xml, depth)), options.valueTag);
    } catch (error) {
      if (this.failsOnMalformed || !hasCode(error, "invalid-record")) throw error;
      inferred.malformed++;
    }
  }

  isFull(): boolean {
    return false;
  }

  take(): Inferred {
    return this.inferred;
  }
}

/**
 * A number from 0 to 1, from a record and its place in the slice. Slices depend on the input alone, so the sample
 * is the same on any number of threads.
 */
function drawFor(xml: Buffer, ordinal: number): number {
  let hash = Math.imul(ordinal + 1, 0x9e37_79b1);
  for (let at = 0; at < xml.length; at++) hash = Math.imul(hash ^ xml[at], 0x0100_0193);
  return (Math.imul(hash ^ (hash >>> 15), 0x85eb_ca6b) >>> 0) / 2 ** 32;
}

export interface Written {
  groups: PartitionGroup[];
  dropped: Map<string, number>;
  rounded: number;
  /** Records that were kept in spite of a fault. */
  corrupt: number;
}

export class RowConsumer extends RowTagHandler implements Consumer<Written> {
  readonly skipsInvalid: boolean;
  private readonly reader: RowReader;
  private readonly buffer: RowBuffer;
  private readonly indexes: Record<"corrupt" | "partition", number>;
  private corrupt = 0;
  private source = "";

  constructor(
    private readonly table: RecordTable,
    private readonly options: ReadingOptions & WritingOptions,
  ) {
    super(options.rowTag);
    this.skipsInvalid = options.onError === "skip";
    this.reader = new RowReader(table.read, options);
    const indexOf = (name?: string): number => table.all.findIndex((each) => each.name === name);
    this.indexes = { corrupt: indexOf(options.corruptColumn), partition: indexOf(options.partitionBy) };
    this.buffer = new RowBuffer(table.stored, options);
  }

  begin({ label }: Origin): void {
    this.source = label;
  }

  record(xml: Buffer, depth: number): void {
    const { options, table } = this;
    const row = options.onError === "keep" ? this.readLeniently(xml, depth) : this.reader.read(parseRecord(xml, depth));
    if (options.sourceColumn !== undefined) row.push(this.source);
    const partition = table.partition ? partitionFor(table.partition, row.splice(this.indexes.partition, 1)[0]) : "";
    this.buffer.add(partition, row, xml.length);
  }

  isFull(): boolean {
    return isEnoughToHandOn(this.buffer.groups);
  }

  take(): Written {
    this.buffer.flush();
    return {
      groups: this.buffer.groups,
      dropped: this.reader.dropped,
      rounded: this.reader.scalars.rounded,
      corrupt: this.corrupt,
    };
  }

  /** Spark's PERMISSIVE: a bad child costs its top-level field; broken XML, or a bad attribute of the row, costs them all. */
  private readLeniently(xml: Buffer, depth: number): Value[] {
    const faults: boolean[] = [];
    let row: Value[] = [];
    try {
      row = this.reader.read(parseRecord(xml, depth), (isAttribute) => faults.push(isAttribute));
    } catch (error) {
      if (!hasCode(error, "invalid-record")) throw error;
      faults.push(true);
    }
    if (faults.includes(true)) row = this.table.read.map(() => null);
    if (faults.length > 0) this.corrupt++;
    return row.toSpliced(this.indexes.corrupt, 0, faults.length > 0 ? xml.toString() : null);
  }
}
