// A column of any type that grows a value at a time, and can take back the values of a row that proves invalid.
import { type Column, childTypes, column, type DataType, hasOffsets, widthOf } from "../../../columns/types.js";
import type { Scalar } from "../scalars.js";

const FIRST_CAPACITY = 16;

export class ColumnBuilder {
  length = 0;
  readonly children: ColumnBuilder[];
  /** Fixed-width values, or the bytes of all strings. */
  bytes = Buffer.alloc(0);
  private view = new DataView(this.bytes.buffer);
  private valid = new Uint8Array(0);
  private offsets = new Int32Array(1);
  private readonly width: number;
  private readonly hasOffsets: boolean;

  constructor(readonly type: DataType) {
    this.children = childTypes(type).map((child) => new ColumnBuilder(child));
    this.width = widthOf(type);
    this.hasOffsets = hasOffsets(type);
  }

  get isLastNull(): boolean {
    return this.valid[this.length - 1] === 0;
  }

  /** Whether a list has gained elements since its last row. */
  get hasNewElements(): boolean {
    return this.children[0].length > this.offsets[this.length];
  }

  addNull(): void {
    const row = this.addRow();
    this.valid[row] = 0;
    if (this.hasOffsets) this.offsets[row + 1] = this.offsets[row];
    else for (const child of this.children) child.addNull();
    for (let at = row * this.width; at < (row + 1) * this.width; at++) this.bytes[at] = 0;
  }

  addBoolean(value: boolean): void {
    const row = this.addRow();
    this.bytes[row] = value ? 1 : 0;
  }

  addInt32(value: number): void {
    const row = this.addRow();
    this.view.setInt32(row * 4, value, true);
  }

  /** The value must be exact as a double. */
  addInt64(value: number): void {
    const row = this.addRow();
    this.view.setInt32(row * 8, value, true);
    this.view.setInt32(row * 8 + 4, Math.floor(value / 2 ** 32), true);
  }

  addDouble(value: number): void {
    const row = this.addRow();
    this.view.setFloat64(row * 8, value, true);
  }

  /** A value as `ScalarReader` returns it for this type. */
  add(value: Scalar): void {
    if (typeof value === "string") {
      // UTF-8 takes at most three bytes for a code unit. For short text, that bound is quicker than counting.
      const at = this.startString(value.length < 4096 ? 3 * value.length : Buffer.byteLength(value));
      this.endRow(at + this.bytes.write(value, at));
      return;
    }
    const at = this.addRow() * this.width;
    if (typeof value === "bigint") {
      this.view.setBigInt64(at, value, true);
      if (this.width === 16) this.view.setBigInt64(at + 8, value >> 64n, true);
    } else if (this.type.kind === "double") this.view.setFloat64(at, Number(value), true);
    else if (this.type.kind === "float") this.view.setFloat32(at, Number(value), true);
    else this.bytes.writeIntLE(Number(value), at, this.width);
  }

  addString(source: Buffer, start: number, end: number): void {
    let at = this.startString(end - start);
    const { bytes } = this;
    // A call costs as much as a loop over this many bytes.
    if (end - start > 64) at += source.copy(bytes, at, start, end);
    else for (let from = start; from < end; from++) bytes[at++] = source[from];
    this.endRow(at);
  }

  /** Makes room in `bytes`, and returns where to write. Follow it with `endRow`. */
  startString(most: number): number {
    const at = this.offsets[this.length];
    if (at + most > this.bytes.length) this.growBytes(2 * (at + most));
    return at;
  }

  /** Adds a string that ends at `end`, or a struct, list or map of the values that were added to its children. */
  endRow(end = this.children[0]?.length ?? 0): void {
    const row = this.addRow();
    if (this.hasOffsets) this.offsets[row + 1] = end;
  }

  truncate(length: number): void {
    this.length = length;
    for (const child of this.children) child.truncate(this.hasOffsets ? this.offsets[length] : length);
  }

  /** Valid until the next change. */
  peek(): Column {
    const { length } = this;
    const size = this.type.kind === "string" ? this.offsets[length] : length * this.width;
    const offsets = this.hasOffsets ? this.offsets.subarray(0, length + 1) : undefined;
    return column(length, { valid: this.valid.subarray(0, length), values: this.bytes.subarray(0, size), offsets });
  }

  /** A copy of the column. The builder is then empty. */
  take(): Column {
    const { length, valid, values, offsets } = this.peek();
    this.length = 0;
    return {
      length,
      valid: valid?.includes(0) ? valid.slice() : undefined,
      values: values.slice(),
      offsets: offsets.slice(),
      children: this.children.map((child) => child.take()),
    };
  }

  private addRow(): number {
    if (this.length === this.valid.length) this.growRows(Math.max(FIRST_CAPACITY, 2 * this.length));
    this.valid[this.length] = 1;
    return this.length++;
  }

  private growRows(capacity: number): void {
    const { valid, offsets } = this;
    this.valid = new Uint8Array(capacity);
    this.valid.set(valid);
    if (this.width > 0) this.growBytes(capacity * this.width);
    if (!this.hasOffsets) return;
    this.offsets = new Int32Array(capacity + 1);
    this.offsets.set(offsets);
  }

  private growBytes(capacity: number): void {
    const bytes = Buffer.allocUnsafeSlow(capacity);
    this.bytes.copy(bytes);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }
}
