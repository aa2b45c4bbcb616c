// What a worker does with each XML record: find its shape, or read it into rows.
import { hasCode, type OsmChangesetsError } from "../../../base/errors.js";
import type { Value } from "../../../columns/values.js";
import { isEnoughToHandOn } from "../../../dataset/groups.js";
import type { Consumer, Origin } from "../../../pipeline/slices/protocol.js";
import type { WritingOptions, XmlOptions } from "../options.js";
import { RowBuffer, type Written } from "../row-buffer.js";
import type { Inferred, Survey } from "../shape.js";
import { partitionFor, type RecordTable } from "../table.js";
import { RowReader } from "./row-reader.js";
import { RowTagHandler } from "./row-tag.js";
import { ShapeFinder } from "./shape-finder.js";

export class ShapeConsumer extends RowTagHandler implements Consumer<Inferred> {
  readonly skipsInvalid = false;
  private readonly finder: ShapeFinder;

  constructor(
    options: XmlOptions,
    private readonly survey: Survey,
  ) {
    super(options);
    this.finder = new ShapeFinder(options);
  }

  record(xml: Buffer, depth: number): void {
    const { shape } = this.survey.inferred;
    // The first is always taken, so that no sample is empty.
    if (shape.fields && !this.survey.samples(xml, 0, xml.length)) return;
    try {
      this.finder.addStruct(shape, this.parser.parse(xml, depth));
    } catch (error) {
      this.survey.noteFault(error);
    }
  }

  unreadable(error: OsmChangesetsError): void {
    this.survey.noteFault(error);
  }

  isFull(): boolean {
    return false;
  }

  take(): Inferred {
    return this.survey.inferred;
  }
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
    private readonly options: XmlOptions & WritingOptions,
  ) {
    super(options);
    this.skipsInvalid = options.onError === "skip";
    this.reader = new RowReader(table.read, options);
    const indexOf = (name?: string): number => table.all.findIndex((each) => each.name === name);
    this.indexes = { corrupt: indexOf(options.corruptColumn), partition: indexOf(options.partitionBy) };
    this.buffer = new RowBuffer(table.stored, options);
  }

  override begin(origin: Origin): void {
    super.begin(origin);
    this.source = origin.label;
  }

  record(xml: Buffer, depth: number): void {
    const keeps = this.options.onError === "keep";
    this.add(keeps ? this.readLeniently(xml, depth) : this.reader.read(this.parser.parse(xml, depth)), xml);
  }

  unreadable(error: OsmChangesetsError, xml: Buffer): void {
    if (this.options.onError !== "keep") throw error;
    this.add(this.corruptRow(xml), xml);
  }

  isFull(): boolean {
    return isEnoughToHandOn(this.buffer.groups);
  }

  take(): Written {
    this.buffer.flush();
    const { dropped, losses, scalars } = this.reader;
    const counts = { rounded: scalars.rounded, corrupt: this.corrupt, withControls: this.parser.withControls };
    const { groups, uniqueStrings } = this.buffer;
    return { groups, uniqueStrings, dropped, losses, counts };
  }

  private add(row: Value[], xml: Buffer): void {
    const { options, table } = this;
    if (options.sourceColumn !== undefined) row.push(this.source);
    const partition = table.partition ? partitionFor(table.partition, row.splice(this.indexes.partition, 1)[0]) : "";
    this.buffer.add(partition, row, xml.length);
  }

  /** Spark's PERMISSIVE: a bad child costs its top-level field; broken XML, or a bad attribute of the row, costs them all. */
  private readLeniently(xml: Buffer, depth: number): Value[] {
    const faults: boolean[] = [];
    try {
      const row = this.reader.read(this.parser.parse(xml, depth), (isAttribute) => faults.push(isAttribute));
      if (faults.length === 0) return row.toSpliced(this.indexes.corrupt, 0, null);
      return this.corruptRow(xml, faults.includes(true) ? undefined : row);
    } catch (error) {
      if (!hasCode(error, "invalid-record")) throw error;
      return this.corruptRow(xml);
    }
  }

  private corruptRow(xml: Buffer, values: Value[] = this.table.read.map(() => null)): Value[] {
    this.corrupt++;
    return values.toSpliced(this.indexes.corrupt, 0, xml.toString());
  }
}
