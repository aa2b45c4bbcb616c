// A row group to a batch, with parquet-wasm, which hands it over as an Arrow stream.
import type * as Arrow from "@uwdata/flechette";
import type * as Parquet from "parquet-wasm";
import { loadCommonJs } from "../base/commonjs.js";
import { failure, messageOf } from "../base/errors.js";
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
import { asFile, type RowGroup } from "./row-group.js";

/** `fields` are those that the row group holds. */
export function decodeRowGroup(
  group: RowGroup,
  fields: readonly Field[],
  rows?: { offset: number; limit: number },
): Batch {
  // Loaded at first use: converting a dump never decodes.
  const parquet = loadCommonJs<typeof Parquet>("parquet-wasm");
  const { tableFromIPC } = loadCommonJs<typeof Arrow>("@uwdata/flechette");
  let stream: Uint8Array;
  try {
    // The table is freed by being turned into a stream.
    stream = parquet.readParquet(asFile(group), { batchSize: group.rows, ...rows }).intoIPCStream();
  } catch (error) {
    throw failure("dataset", `a row group cannot be decoded: ${messageOf(error)}`);
  }
  const table = tableFromIPC(stream);
  const parts = fields.map(({ name }) => table.getChild(name).data);
  const batches = parts[0].map(({ length }, part) => {
    return { rows: length, fields, columns: fields.map(({ type }, index) => fromArrow(type, parts[index][part])) };
  });
  return concatenate(batches);
}

function fromArrow(type: DataType, batch: Arrow.Batch<unknown>): Column {
  const { length } = batch;
  const valid = batch.nullCount > 0 ? unpackBits(batch.validity, length) : undefined;
  const offsets = hasOffsets(type) ? offsetsOf(batch) : undefined;
  const inner = type.kind === "map" ? batch.children[0].children : batch.children;
  const children = childTypes(type).map((child, index) => fromArrow(child, inner[index]));
  if (children.length > 0) return column(length, { valid, offsets, children });
  const bytes = new Uint8Array(batch.values.buffer, batch.values.byteOffset, batch.values.byteLength);
  const values =
    type.kind === "boolean"
      ? unpackBits(bytes, length)
      : bytes.subarray(0, offsets?.[length] ?? length * widthOf(type));
  return column(length, { valid, offsets, values });
}

/** An array of no rows may come without its one offset. */
function offsetsOf({ length, offsets }: Arrow.Batch<unknown>): Int32Array {
  return length === 0 ? new Int32Array(1) : (offsets as Int32Array).subarray(0, length + 1);
}

function unpackBits(bits: Uint8Array, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  for (let at = 0; at < length; at++) bytes[at] = (bits[at >> 3] >> (at & 7)) & 1;
  return bytes;
}
