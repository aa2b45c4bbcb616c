// ORC stores no value for a null, but a batch has a slot for every row.
import { type Column, childTypes, column, type DataType, hasOffsets, widthOf } from "../../columns/types.js";
import type { ByteQueue } from "./queue.js";
import { type ColumnReader, VALUE_BYTES } from "./reader.js";

export function withNulls(type: DataType, present: ByteQueue, values: ColumnReader): ColumnReader {
  return {
    weigh(count, limit) {
      const stored = countOnes(present.peek(count));
      return (count - stored) * VALUE_BYTES + values.weigh(stored, limit);
    },
    read(count) {
      const isStored = present.take(count);
      const dense = values.read(countOnes(isStored));
      return dense.length === count ? dense : spread(type, dense, isStored);
    },
  };
}

function countOnes(flags: Uint8Array): number {
  let count = 0;
  for (let row = 0; row < flags.length; row++) count += flags[row];
  return count;
}

function spread(type: DataType, dense: Column, isStored: Uint8Array): Column {
  const { length } = isStored;
  const valid = dense.valid ? spreadBytes(dense.valid, isStored) : isStored;
  if (hasOffsets(type)) {
    const offsets = new Int32Array(length + 1);
    for (let row = 0, stored = 0; row < length; row++) {
      stored += isStored[row];
      offsets[row + 1] = dense.offsets[stored];
    }
    return { ...dense, length, valid, offsets };
  }
  const children = childTypes(type).map((child, index) => spread(child, dense.children[index], isStored));
  if (type.kind === "struct") return column(length, { valid, children });
  return column(length, { valid, values: (widthOf(type) === 1 ? spreadBytes : spreadWords)(dense.values, isStored) });
}

function spreadBytes(dense: Uint8Array, isStored: Uint8Array): Uint8Array {
  const values = new Uint8Array(isStored.length);
  for (let row = 0, from = 0; from < dense.length; row++) if (isStored[row]) values[row] = dense[from++];
  return values;
}

function spreadWords(bytes: Uint8Array, isStored: Uint8Array): Int32Array {
  const dense = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
  const values = new Int32Array(isStored.length * 2);
  for (let row = 0, from = 0; from < dense.length; row++) {
    if (!isStored[row]) continue;
    values[2 * row] = dense[from++];
    values[2 * row + 1] = dense[from++];
  }
  return values;
}
