// Tables in memory, laid out much as Arrow does it.

export const SCALAR_KINDS = [
  "boolean",
  "int8",
  "int16",
  "int32",
  "int64",
  "float",
  "double",
  "date",
  "timestamp_ms",
  "timestamp_us",
  "string",
  "binary",
] as const;

export type ScalarKind = (typeof SCALAR_KINDS)[number];

/** Times are adjusted to UTC. */
export type DataType =
  | { kind: ScalarKind }
  | { kind: "decimal"; precision: number; scale: number }
  | { kind: "list"; element: DataType; containsNull: boolean }
  | { kind: "map"; value: DataType; containsNull: boolean }
  | { kind: "struct"; fields: Field[] };

export interface Field {
  name: string;
  type: DataType;
  nullable: boolean;
}

export interface Column {
  length: number;
  /** A byte per row: one, or zero for null. Absent if no row is null. */
  valid?: Uint8Array;
  /** Fixed-width values (a byte for a boolean), or the bytes of all strings. */
  values: Uint8Array;
  /** For strings, lists and maps: where each row starts, and then where the last ends. The first is zero. */
  offsets: Int32Array;
  /** A list's elements, a map's keys and values, or a struct's fields. */
  children: Column[];
  /**
   * Only for strings that go to the Parquet encoder. `values` and `offsets` are then a pool of strings, and this is
   * each row's index in the pool. Any other code must call `expandPooled` first.
   */
  entries?: Int32Array;
  /** With `entries`: set if no string of the pool is repeated. It has the column's size before it was pooled. */
  distinct?: { flatBytes: number };
}

export interface Batch {
  rows: number;
  fields: readonly Field[];
  columns: Column[];
}

const WIDTHS: Partial<Record<DataType["kind"], number>> = {
  boolean: 1,
  int8: 1,
  int16: 2,
  int32: 4,
  int64: 8,
  float: 4,
  double: 8,
  date: 4,
  timestamp_ms: 8,
  timestamp_us: 8,
  decimal: 16,
};

/** Bytes per value, or zero for a type that has no fixed width. */
export function widthOf(type: DataType): number {
  return WIDTHS[type.kind] ?? 0;
}

export function hasOffsets(type: DataType): boolean {
  return widthOf(type) === 0 && type.kind !== "struct";
}

export function childTypes(type: DataType): DataType[] {
  if (type.kind === "list") return [type.element];
  if (type.kind === "map") return [{ kind: "string" }, type.value];
  return type.kind === "struct" ? type.fields.map((each) => each.type) : [];
}

export function field(name: string, type: DataType | ScalarKind, nullable = true): Field {
  return { name, type: typeof type === "string" ? { kind: type } : type, nullable };
}

export function listOfStructs(fields: Field[]): DataType {
  return { kind: "list", element: { kind: "struct", fields }, containsNull: true };
}

export const STRING_MAP: DataType = { kind: "map", value: { kind: "string" }, containsNull: true };

/** A type for people to read: `map<string, string>`. */
export function describeType(type: DataType): string {
  if (type.kind === "decimal") return `decimal(${type.precision},${type.scale})`;
  if (type.kind === "struct")
    return `struct<${type.fields.map((each) => `${each.name}: ${describeType(each.type)}`).join(", ")}>`;
  const children = childTypes(type);
  return children.length > 0 ? `${type.kind}<${children.map(describeType).join(", ")}>` : type.kind;
}

const NO_VALUES = new Uint8Array(0);
const NO_OFFSETS = new Int32Array(0);

export function column(
  length: number,
  parts: Partial<Omit<Column, "length" | "values">> & { values?: ArrayBufferView },
): Column {
  const { valid, values = NO_VALUES, offsets = NO_OFFSETS, children = [], entries, distinct } = parts;
  const bytes = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
  return { length, valid, values: bytes, offsets, children, entries, distinct };
}

type ViewType<View> = {
  new (buffer: ArrayBufferLike, offset: number, length: number): View;
  BYTES_PER_ELEMENT: number;
};

/** A column's values as numbers of their own type. */
export function viewOf<View>({ values }: Column, Type: ViewType<View>): View {
  return new Type(values.buffer, values.byteOffset, values.byteLength / Type.BYTES_PER_ELEMENT);
}

/** Turns empty strings, lists or maps into nulls. */
export function emptyAsNull(source: Column): Column {
  const { length, offsets } = source;
  const valid = new Uint8Array(length);
  for (let row = 0; row < length; row++) valid[row] = offsets[row + 1] > offsets[row] ? 1 : 0;
  return { ...source, valid };
}

export function isValid({ valid }: Column, row: number): boolean {
  return valid === undefined || valid[row] !== 0;
}

/** `valid`, also for a column that has no nulls. */
export function validityOf({ valid, length }: Column): Uint8Array {
  return valid ?? new Uint8Array(length).fill(1);
}

export function columnNamed(batch: Batch, name: string): Column {
  const index = batch.fields.findIndex((each) => each.name === name);
  if (index < 0) throw new Error(`the batch has no column ${name}`);
  return batch.columns[index];
}

/** The size of the columns in bytes, with pooled strings counted as if they were expanded. */
export function bytesOf(columns: readonly Column[]): number {
  return columns.reduce((sum, each) => sum + ownBytesOf(each) + bytesOf(each.children), 0);
}

function ownBytesOf({ valid, values, offsets, entries, distinct }: Column): number {
  if (!entries) return values.length + offsets.byteLength;
  return distinct?.flatBytes ?? expandedBytes(entries, offsets, valid ?? new Uint8Array(entries.length).fill(1));
}

/** Null rows are masked, because a branch for them would often be mispredicted. */
function expandedBytes(entries: Int32Array, offsets: Int32Array, valid: Uint8Array): number {
  let bytes = 4;
  for (let row = 0; row < entries.length; row++)
    bytes += 4 + ((offsets[entries[row] + 1] - offsets[entries[row]]) & -valid[row]);
  return bytes;
}
