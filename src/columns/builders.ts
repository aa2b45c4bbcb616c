// Columns that grow a value at a time. `take` gives a view, good until the next value is added, and starts anew.
import { type Column, column } from "./types.js";

const FIRST_CAPACITY = 1024;

/** Numbers, with NaN for null. Integers must be exact as doubles. */
export class NumberBuilder {
  values = new Float64Array(FIRST_CAPACITY);
  length = 0;

  add(value: number): void {
    if (this.length === this.values.length) {
      const values = new Float64Array(this.length * 2);
      values.set(this.values);
      this.values = values;
    }
    this.values[this.length++] = value;
  }

  takeNumbers(): Float64Array {
    const numbers = this.values.subarray(0, this.length);
    this.length = 0;
    return numbers;
  }

  takeDoubles(): Column {
    const values = this.takeNumbers();
    return column(values.length, { values, valid: validity(values) });
  }

  /** Turns each double into the two halves of an int64, where it lies. */
  takeInt64s(): Column {
    const values = this.takeNumbers();
    const valid = validity(values);
    const halves = new Int32Array(values.buffer);
    for (let row = 0; row < values.length; row++) {
      const value = values[row];
      halves[2 * row] = value;
      halves[2 * row + 1] = Math.floor(value / 2 ** 32);
    }
    return column(values.length, { values, valid });
  }

  takeBooleans(): Column {
    const values = new Uint8Array(this.takeNumbers());
    return column(values.length, { values });
  }

  /** For lists, where each row's end was added. */
  takeOffsets(): Int32Array {
    const offsets = new Int32Array(this.length + 1);
    offsets.set(this.takeNumbers(), 1);
    return offsets;
  }
}

function validity(values: Float64Array): Uint8Array | undefined {
  let valid: Uint8Array | undefined;
  for (let row = 0; row < values.length; row++) {
    if (!Number.isNaN(values[row])) continue;
    valid ??= new Uint8Array(values.length).fill(1);
    valid[row] = 0;
  }
  return valid;
}

export class StringBuilder {
  size = 0;
  private bytes = new Uint8Array(FIRST_CAPACITY);
  private readonly ends = new NumberBuilder();
  private readonly nulls = new NumberBuilder();

  get length(): number {
    return this.ends.length;
  }

  add(source: Uint8Array, start: number, end: number): void {
    let at = this.size;
    this.size += end - start;
    if (this.size > this.bytes.length) {
      const bytes = new Uint8Array(this.size * 2);
      bytes.set(this.bytes);
      this.bytes = bytes;
    }
    const { bytes } = this;
    for (let from = start; from < end; from++) bytes[at++] = source[from];
    this.ends.add(at);
  }

  addNull(): void {
    this.nulls.add(this.length);
    this.ends.add(this.size);
  }

  take(): Column {
    const { length } = this;
    const valid = new Uint8Array(length).fill(1);
    for (const row of this.nulls.takeNumbers()) valid[row] = 0;
    const values = this.bytes.subarray(0, this.size);
    this.size = 0;
    return column(length, { valid, values, offsets: this.ends.takeOffsets() });
  }
}
