// Converts between columns and JavaScript values, for code that handles one row at a time.
//
// 64-bit integers and times are bigints, a decimal is its unscaled bigint, a date is days since 1970, a list is an
// array, a map is a Map, and a struct is an object. Null stands for a missing value.
import { asBuffer } from "../base/chunks.js";
import { type Batch, type Column, column, type DataType, type Field, isValid, widthOf } from "./types.js";

type Numeric = null | boolean | number | bigint;
export type Value = Numeric | string | Uint8Array | Value[] | Map<string, Value> | Row;
export type Row = { [name: string]: Value };

export function batchFromRows(fields: readonly Field[], rows: readonly Row[]): Batch {
  return { rows: rows.length, fields, columns: fieldColumns(fields, rows) };
}

export function rowAt({ fields, columns }: Pick<Batch, "fields" | "columns">, row: number): Row {
  return Object.fromEntries(fields.map(({ name, type }, index) => [name, valueAt(type, columns[index], row)]));
}

export function columnFromValues(type: DataType, values: readonly Value[]): Column {
  const { length } = values;
  let valid: Uint8Array | undefined;
  for (let row = 0; row < length; row++) {
    if (values[row] !== null) continue;
    valid ??= new Uint8Array(length).fill(1);
    valid[row] = 0;
  }
  switch (type.kind) {
    case "struct":
      return column(length, { valid, children: fieldColumns(type.fields, values as readonly (Row | null)[]) });
    case "list": {
      const { offsets, items } = flatten(values as readonly (Value[] | null)[]);
      return column(length, { valid, offsets, children: [columnFromValues(type.element, items)] });
    }
    case "map": {
      const { offsets, items } = flatten(values as readonly (Map<string, Value> | null)[]);
      const [keys, entries] = [items.map(([key]) => key), items.map(([, value]) => value)];
      const children = [columnFromValues({ kind: "string" }, keys), columnFromValues(type.value, entries)];
      return column(length, { valid, offsets, children });
    }
    case "string":
      return column(length, { valid, ...packStrings(values as readonly (string | null)[]) });
    case "binary":
      throw new Error("binary columns are built from bytes, not values");
    default:
      return column(length, { valid, values: packNumbers(type, values as readonly Numeric[]) });
  }
}

function fieldColumns(fields: readonly Field[], rows: readonly (Row | null)[]): Column[] {
  return fields.map(({ name, type }) => {
    const values = rows.map((row) => row?.[name] ?? null);
    return columnFromValues(type, values);
  });
}

export function flatten<Item>(lists: readonly (Iterable<Item> | null)[]): { offsets: Int32Array; items: Item[] } {
  const offsets = new Int32Array(lists.length + 1);
  const items: Item[] = [];
  for (let row = 0; row < lists.length; row++) {
    for (const item of lists[row] ?? []) items.push(item);
    offsets[row + 1] = items.length;
  }
  return { offsets, items };
}

/** Encodes all the strings in one call, then finds where each ends. */
export function packStrings(strings: readonly (string | null)[]): { offsets: Int32Array; values: Uint8Array } {
  const joined = strings.join("");
  const values = Buffer.from(joined);
  const isAscii = values.length === joined.length;
  const offsets = new Int32Array(strings.length + 1);
  for (let row = 0, at = 0; row < strings.length; row++) {
    const units = strings[row]?.length ?? 0;
    if (isAscii) at += units;
    for (let left = isAscii ? 0 : units; left > 0; ) {
      const lead = values[at];
      at += lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
      left -= lead < 0xf0 ? 1 : 2;
    }
    offsets[row + 1] = at;
  }
  return { offsets, values };
}

const ARRAY_TYPES = {
  boolean: Uint8Array,
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  date: Int32Array,
  float: Float32Array,
  double: Float64Array,
};

function packNumbers(type: DataType, values: readonly Numeric[]): ArrayBufferView {
  if (type.kind in ARRAY_TYPES) {
    const numbers = new ARRAY_TYPES[type.kind as keyof typeof ARRAY_TYPES](values.length);
    for (let row = 0; row < values.length; row++) numbers[row] = Number(values[row]);
    return numbers;
  }
  const words = widthOf(type) / 8;
  const numbers = new BigInt64Array(values.length * words);
  for (let row = 0; row < values.length; row++) {
    const value = BigInt(values[row] ?? 0);
    numbers[row * words] = value;
    if (words === 2) numbers[row * 2 + 1] = value >> 64n;
  }
  return numbers;
}

export function valueAt(type: DataType, source: Column, row: number): Value {
  if (!isValid(source, row)) return null;
  const { offsets, children } = source;
  const inner = (): number[] =>
    Array.from({ length: offsets[row + 1] - offsets[row] }, (_, index) => offsets[row] + index);
  if (type.kind === "struct") return rowAt({ fields: type.fields, columns: children }, row);
  if (type.kind === "list") return inner().map((at) => valueAt(type.element, children[0], at));
  if (type.kind === "map")
    return new Map(inner().map((at) => [stringAt(children[0], at), valueAt(type.value, children[1], at)]));
  if (type.kind === "string") return stringAt(source, row);
  if (type.kind === "binary") return source.values.slice(offsets[row], offsets[row + 1]);

  const bytes = asBuffer(source.values);
  const width = widthOf(type);
  const at = row * width;
  if (type.kind === "boolean") return bytes[at] !== 0;
  if (type.kind === "float") return bytes.readFloatLE(at);
  if (type.kind === "double") return bytes.readDoubleLE(at);
  if (type.kind === "decimal") return (bytes.readBigInt64LE(at + 8) << 64n) | bytes.readBigUInt64LE(at);
  return width === 8 ? bytes.readBigInt64LE(at) : bytes.readIntLE(at, width);
}

function stringAt({ values, offsets }: Column, row: number): string {
  return asBuffer(values).toString("utf8", offsets[row], offsets[row + 1]);
}
