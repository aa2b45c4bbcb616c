// The JavaScript side of the scanner kernel. It lays out the columns in the kernel's memory, and defines the
// attributes.
import { kernelFactory } from "../../../base/wasm.js";
import { type Batch, type Column, column, emptyAsNull, widthOf } from "../../../columns/types.js";
import { type Scanner, type Tally, TEXT_CAPACITY } from "../../../formats/xml/document.js";
import { ATTRIBUTES, type Attribute, COMMENT_ATTRIBUTES, MAX_BATCH_BYTES, RECORD_FIELDS } from "../fields.js";

type Table = "CHANGESET" | "TAG" | "COMMENT" | "COMMENT_TEXT" | "MAP_ELEMENT";

interface Kernel extends Record<Table | "NAME" | "SPAN_BYTES" | "TEXT" | "rows" | "mapElements", WebAssembly.Global> {
  memory: WebAssembly.Memory;
  clearTable(table: number): void;
  defineAttribute(
    table: number,
    nameLength: number,
    kind: number,
    bit: number,
    values: number,
    offsets: number,
    valid: number,
  ): void;
  defineLists(tagOffsets: number, commentOffsets: number): void;
  scan(at: number, stop: number, end: number): number;
  countLines(from: number, end: number): number;
}

/** Where a column's buffers are in the kernel's memory. The address is zero if the column has no such buffer. */
interface Slot extends Attribute {
  values: number;
  offsets: number;
  valid: number;
}

const createKernel = kernelFactory<Kernel>(new URL("kernel.wasm", import.meta.url));

/** In the order of kernel/attributes.ts. */
const KINDS = ["string", "int64", "int32", "double", "timestamp_ms", "boolean"];
const TAG_ATTRIBUTES = ["k", "v"].map((name): Attribute => ({ name, kind: "string", isRequired: true }));
const MAP_ELEMENTS = ["node", "way", "relation"];
const MAP_ATTRIBUTES = "id visible version changeset timestamp user uid lat lon action k v ref type role".split(" ");

/** `bytes` is an item's size in a batch, without its text. `xmlBytes` is the length of the shortest XML for one. */
const ROW = { bytes: 96, xmlBytes: 48 };
const TAG = { bytes: 16, xmlBytes: 16 };
const COMMENT = { bytes: 48, xmlBytes: 32 };

export class ChangesetScanner implements Scanner {
  readonly text: Buffer;
  private readonly kernel = createKernel();
  private readonly memory: Buffer;
  private readonly slots: Record<Table, Slot[]>;
  private readonly tagOffsets: number;
  private readonly commentOffsets: number;
  /** For each table, the names that it has, in the order of their bits. */
  private readonly names = new Map<Table, string[]>();

  /** Each buffer has room for a full batch plus the output of one more `scan`. Untouched pages use no memory. */
  constructor() {
    const { kernel } = this;
    const span: number = kernel.SPAN_BYTES.value;
    let end: number = kernel.TEXT.value;
    const allocate = (bytes: number): number => {
      const start = Math.ceil(end / 64) * 64;
      end = start + bytes + 64;
      return start;
    };
    const capacityOf = (item: typeof ROW): number => Math.ceil(MAX_BATCH_BYTES / item.bytes + span / item.xmlBytes) + 2;
    const slotsFor = (attributes: Attribute[], item: typeof ROW): Slot[] =>
      attributes.map((each) => ({
        ...each,
        values: allocate(widthOf(each) * capacityOf(item) || MAX_BATCH_BYTES + span),
        offsets: widthOf(each) === 0 ? allocate(4 * capacityOf(item)) : 0,
        valid: each.isRequired ? 0 : allocate(capacityOf(item)),
      }));

    const textStart = allocate(TEXT_CAPACITY);
    this.slots = {
      CHANGESET: slotsFor(ATTRIBUTES, ROW),
      TAG: slotsFor(TAG_ATTRIBUTES, TAG),
      COMMENT: slotsFor(COMMENT_ATTRIBUTES, COMMENT),
      COMMENT_TEXT: slotsFor([{ name: "text", kind: "string" }], COMMENT),
      MAP_ELEMENT: [],
    };
    this.tagOffsets = allocate(4 * capacityOf(ROW));
    this.commentOffsets = allocate(4 * capacityOf(ROW));
    kernel.memory.grow(Math.ceil(end / 65536));
    kernel.defineLists(this.tagOffsets, this.commentOffsets);
    this.memory = Buffer.from(kernel.memory.buffer);
    this.text = this.memory.subarray(textStart, textStart + TEXT_CAPACITY);
    this.reset();
  }

  get rows(): number {
    return this.kernel.rows.value;
  }

  /** The size of the rows so far. When it reaches `MAX_BATCH_BYTES`, call `takeBatch` before the next `scan`. */
  get bytes(): number {
    const { rows, slots } = this;
    const tags = this.offsetAt(this.tagOffsets, rows);
    const comments = this.offsetAt(this.commentOffsets, rows);
    const textOf = (each: Slot[], count: number): number =>
      each.reduce((sum, { offsets }) => sum + (offsets && this.offsetAt(offsets, count)), 0);
    const text =
      textOf(slots.CHANGESET, rows) +
      textOf(slots.TAG, tags) +
      textOf(slots.COMMENT, comments) +
      textOf(slots.COMMENT_TEXT, comments);
    return rows * ROW.bytes + tags * TAG.bytes + comments * COMMENT.bytes + text;
  }

  /** Drops all rows, and forgets the attributes that were passed to `ignore`. */
  reset(): void {
    this.kernel.rows.value = 0;
    for (const [table, slots] of Object.entries(this.slots) as [Table, Slot[]][]) {
      this.kernel.clearTable(this.kernel[table].value);
      this.names.set(table, []);
      for (const slot of slots.filter(({ valid }) => valid).concat(slots.filter(({ valid }) => !valid))) {
        this.define(table, slot.name, slot);
        if (slot.alias) this.define(table, slot.alias, slot);
      }
    }
    for (const name of MAP_ATTRIBUTES) this.define("MAP_ELEMENT", name);
  }

  /** Once an unknown attribute has been reported, later records that have it can use the fast path. */
  ignore(element: string, attribute: string): void {
    const table = ({ changeset: "CHANGESET", tag: "TAG", comment: "COMMENT" } as const)[element];
    if (table && /^[\w:.-]{1,63}$/.test(attribute)) this.define(table, attribute);
  }

  scan(from: number, stop: number, end: number, tally: Tally): number {
    const { kernel, rows } = this;
    const base = this.text.byteOffset;
    kernel.mapElements.value = 0;
    const next = kernel.scan(base + from, base + Math.max(0, stop), base + end) - base;
    tally.records += this.rows - rows;
    const skipped: number = kernel.mapElements.value;
    if (skipped !== 0)
      for (const [index, name] of MAP_ELEMENTS.entries()) if (skipped & (1 << index)) tally.paths.add(`osm/${name}`);
    return next;
  }

  countLines(from: number, end: number): number {
    return this.kernel.countLines(this.text.byteOffset + from, this.text.byteOffset + end);
  }

  /** The rows so far. They are in the kernel's memory, and are valid until the next `scan`. */
  takeBatch(): Batch {
    const { rows, slots } = this;
    const tags = this.offsetAt(this.tagOffsets, rows);
    const comments = this.offsetAt(this.commentOffsets, rows);
    const comment = column(comments, {
      children: [...slots.COMMENT, ...slots.COMMENT_TEXT].map((slot) => this.columnOf(slot, comments)),
    });
    const keysAndValues = slots.TAG.map((slot) => this.columnOf(slot, tags));
    const columns = [
      ...slots.CHANGESET.map((slot) => this.columnOf(slot, rows)),
      this.listOf(this.tagOffsets, rows, keysAndValues),
      this.listOf(this.commentOffsets, rows, [comment]),
    ];
    this.kernel.rows.value = 0;
    return { rows, fields: RECORD_FIELDS, columns };
  }

  private define(table: Table, name: string, slot?: Slot): void {
    const names = this.names.get(table) ?? [];
    // An alias shares its column's bit, so a record with both names is declined, like one with a repeated attribute.
    const owner = slot?.name ?? name;
    if (!names.includes(owner)) names.push(owner);
    else if (!slot) return;
    const { kernel } = this;
    const length = this.memory.write(`${name}=`, kernel.NAME.value);
    const kind = KINDS.indexOf(slot?.kind ?? "string");
    const { values = 0, offsets = 0, valid = 0 } = slot ?? {};
    kernel.defineAttribute(kernel[table].value, length, kind, 1 << names.indexOf(owner), values, offsets, valid);
  }

  private columnOf(slot: Slot, length: number): Column {
    const { buffer } = this.memory;
    const offsets = slot.offsets ? new Int32Array(buffer, slot.offsets, length + 1) : undefined;
    const values = new Uint8Array(buffer, slot.values, offsets?.[length] ?? length * widthOf(slot));
    const valid = slot.valid ? new Uint8Array(buffer, slot.valid, length) : undefined;
    return column(length, { values, offsets, valid });
  }

  /** An empty list is null. */
  private listOf(address: number, length: number, children: Column[]): Column {
    const offsets = new Int32Array(this.memory.buffer, address, length + 1);
    return emptyAsNull(column(length, { offsets, children }));
  }

  private offsetAt(offsets: number, index: number): number {
    return this.memory.readInt32LE(offsets + index * 4);
  }
}
