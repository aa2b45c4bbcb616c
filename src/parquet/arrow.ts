// Batches to and from Arrow's IPC stream format, which is what parquet-wasm takes and gives.
import * as arrow from "@uwdata/flechette";
import { concatenate } from "../columns/gather.js";
import {
  type Batch,
  type Column,
  childTypes,
  column,
  type DataType,
  type Field,
  hasOffsets,
  widthOf,
} from "../columns/types.js";
import { batchFromRows } from "../columns/values.js";

type ArrowBatch = arrow.Batch<unknown>;

/** Grows to the largest batch and is used again: a fresh one each time would cost a page fault for every 4 kB. */
let scratch = new Uint8Array(0);

/** The result is good until the next call. */
export function toArrowStream({ fields, columns }: Batch): Uint8Array {
  const arrowFields = fields.map(arrowField);
  const children = columns.map(
    (each, index) => new arrow.Column([toArrowBatch(fields[index].type, each)], arrowFields[index].type),
  );
  const parts: Uint8Array[] = [];
  const sink = {
    write: (bytes: Uint8Array): void => void parts.push(bytes),
    pad: (count: number): void => void parts.push(new Uint8Array(count)),
    finish: (): null => null,
  };
  arrow.tableToIPC(new arrow.Table({ fields: arrowFields }, children), { format: "stream", sink });
  const size = parts.reduce((sum, part) => sum + part.length, 0);
  // Pages that are never written cost nothing, so there is room to spare.
  if (scratch.length < size) scratch = new Uint8Array(size * 2);
  let at = 0;
  for (const part of parts) {
    scratch.set(part, at);
    at += part.length;
  }
  return scratch.subarray(0, size);
}

export function fromArrowStream(stream: Uint8Array, fields: readonly Field[]): Batch {
  const table = arrow.tableFromIPC(stream);
  const parts = fields.map(({ name }) => table.getChild(name).data);
  const batches = parts[0].map(({ length }, part) => {
    return { rows: length, fields, columns: fields.map(({ type }, index) => fromArrowBatch(type, parts[index][part])) };
  });
  return batches.length > 0 ? concatenate(batches) : batchFromRows(fields, []);
}

function arrowField({ name, type, nullable }: Field): arrow.Field {
  return arrow.field(name, arrowType(type), nullable);
}

const SCALAR_TYPES = {
  boolean: arrow.bool(),
  int8: arrow.int8(),
  int16: arrow.int16(),
  int32: arrow.int32(),
  int64: arrow.int64(),
  float: arrow.float32(),
  double: arrow.float64(),
  date: arrow.dateDay(),
  timestamp_ms: arrow.timestamp(arrow.TimeUnit.MILLISECOND, "UTC"),
  timestamp_us: arrow.timestamp(arrow.TimeUnit.MICROSECOND, "UTC"),
  string: arrow.utf8(),
  binary: arrow.binary(),
};

/** The inner names are those that the Parquet format prescribes. */
function arrowType(type: DataType): arrow.DataType {
  switch (type.kind) {
    case "decimal":
      return arrow.decimal128(type.precision, type.scale);
    case "struct":
      return arrow.struct(type.fields.map(arrowField));
    case "list":
      return arrow.list(arrow.field("element", arrowType(type.element), type.containsNull));
    case "map": {
      const map = arrow.map(
        arrow.field("key", arrow.utf8(), false),
        arrow.field("value", arrowType(type.value), type.containsNull),
      );
      return { ...map, children: [{ ...map.children[0], name: "key_value" }] };
    }
    default:
      return SCALAR_TYPES[type.kind];
  }
}

function toArrowBatch(type: DataType, { length, valid, values, offsets, children }: Column): ArrowBatch {
  const { bits, zeros } = packBits(valid ?? new Uint8Array(0));
  let inner = childTypes(type).map((child, index) => toArrowBatch(child, children[index]));
  const target = arrowType(type);
  if (target.typeId === arrow.Type.Map) {
    const entries = { length: children[0].length, nullCount: 0, validity: new Uint8Array(0), children: inner };
    inner = [new arrow.Batch({ ...entries, type: target.children[0].type })];
  }
  return new arrow.Batch({
    type: target,
    length,
    nullCount: zeros,
    validity: bits,
    values: type.kind === "boolean" ? packBits(values).bits : values,
    offsets,
    children: inner,
  });
}

function fromArrowBatch(type: DataType, batch: ArrowBatch): Column {
  const { length } = batch;
  const valid = batch.nullCount > 0 ? unpackBits(batch.validity, length) : undefined;
  // An array of no rows may come without its one offset.
  const offsets = !hasOffsets(type)
    ? undefined
    : length === 0
      ? new Int32Array(1)
      : (batch.offsets as Int32Array).subarray(0, length + 1);
  const inner = type.kind === "map" ? batch.children[0].children : batch.children;
  const children = childTypes(type).map((child, index) => fromArrowBatch(child, inner[index]));
  if (children.length > 0) return column(length, { valid, offsets, children });
  const bytes = new Uint8Array(batch.values.buffer, batch.values.byteOffset, batch.values.byteLength);
  const values =
    type.kind === "boolean"
      ? unpackBits(bytes, length)
      : bytes.subarray(0, offsets?.[length] ?? length * widthOf(type));
  return column(length, { valid, offsets, values });
}

/** `bytes` holds zeros and ones. */
function packBits(bytes: Uint8Array): { bits: Uint8Array; zeros: number } {
  const bits = new Uint8Array(Math.ceil(bytes.length / 8));
  const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let ones = 0;
  let at = 0;
  // A multiplication adds shifted copies of four bytes, which lines up their bits, or sums them, in the top byte.
  for (; at + 8 <= bytes.length; at += 8) {
    const low = words.getInt32(at, true);
    const high = words.getInt32(at + 4, true);
    bits[at >> 3] = Math.imul(low | (high << 4), 0x0102_0408) >>> 24;
    ones += Math.imul(low + high, 0x0101_0101) >>> 24;
  }
  for (; at < bytes.length; at++) {
    bits[at >> 3] |= bytes[at] << (at & 7);
    ones += bytes[at];
  }
  return { bits, zeros: bytes.length - ones };
}

function unpackBits(bits: Uint8Array, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  for (let at = 0; at < length; at++) bytes[at] = (bits[at >> 3] >> (at & 7)) & 1;
  return bytes;
}
