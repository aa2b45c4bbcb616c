// Reads all integer types as int64, and floats and decimals as double.
import { column } from "../../columns/types.js";
import { damaged } from "./errors.js";
import { type ByteQueue, endsEarly } from "./queue.js";
import { type ColumnReader, fixedWidth } from "./reader.js";
import { halvesOf, numberAt } from "./runs.js";
import type { Selected } from "./schema.js";
import type { StripeStreams } from "./streams.js";

/** The powers of ten that are exact as doubles. */
const POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
/** Each byte has seven bits. These sizes are for 128 bits, and for the 49 bits that are always exact in a double. */
const MAX_DECIMAL_BYTES = 19;
const SHORT_DECIMAL_BYTES = 7;
const MAX_SCALE = 38;
const WINDOW_BYTES = 64 * 1024;

export function integerReader(selected: Selected, streams: StripeStreams): ColumnReader {
  if (selected.kind !== "tinyint") {
    const data = streams.integers(selected, "DATA", "signed");
    return fixedWidth((count) => column(count, { values: data.take(count * 8) }));
  }
  const data = streams.tinyIntegers(selected);
  return fixedWidth((count) => {
    const [bytes, values] = [data.take(count), new Int32Array(count * 2)];
    for (let row = 0; row < count; row++) {
      values[2 * row] = (bytes[row] << 24) >> 24;
      values[2 * row + 1] = values[2 * row] >> 31;
    }
    return column(count, { values });
  });
}

export function doubleReader(selected: Selected, streams: StripeStreams): ColumnReader {
  const data = streams.bytes(selected, "DATA");
  if (selected.kind === "decimal") {
    const scales = streams.integers(selected, "SECONDARY", "signed");
    return fixedWidth((count) =>
      column(count, { values: readDecimals(data, halvesOf(scales.take(count * 8)), selected.scale) }),
    );
  }
  return fixedWidth((count) => {
    // The copy is aligned, which a stream's bytes need not be.
    const { buffer } = new Uint8Array(data.take(count * (selected.kind === "float" ? 4 : 8)));
    return column(count, { values: new Float64Array(selected.kind === "float" ? new Float32Array(buffer) : buffer) });
  });
}

/**
 * Each value is a zigzag varint with a scale of its own. One division of two exact doubles rounds correctly, and so
 * gives the double that parsing the decimal's text would.
 */
function readDecimals(data: ByteQueue, scales: Int32Array, columnScale = MAX_SCALE): Float64Array {
  const values = new Float64Array(scales.length / 2);
  const quickScale = Math.min(columnScale, POWERS_OF_TEN.length - 1);
  for (let row = 0; row < values.length; ) {
    const bytes = data.look(2 * MAX_DECIMAL_BYTES, WINDOW_BYTES);
    const stop = bytes.length < 2 * MAX_DECIMAL_BYTES ? Infinity : bytes.length - MAX_DECIMAL_BYTES;
    let at = 0;
    for (; row < values.length && at < stop; row++) {
      const start = at;
      // The lowest bit is the sign.
      let magnitude = (bytes[at] & 0x7f) >> 1;
      for (let weight = 64; bytes[at++] >= 0x80; weight *= 128) magnitude += (bytes[at] & 0x7f) * weight;
      if (at - start > MAX_DECIMAL_BYTES) throw damaged("a decimal has over 38 digits");
      if (at > bytes.length) throw endsEarly();
      const scale = scales[2 * row];
      values[row] =
        at - start <= SHORT_DECIMAL_BYTES && scale >= 0 && scale <= quickScale && scales[2 * row + 1] === 0
          ? (bytes[start] & 1 ? -magnitude - 1 : magnitude) / POWERS_OF_TEN[scale]
          : parseDecimal(bytes.subarray(start, at), numberAt(scales, row), columnScale);
    }
    data.take(at);
  }
  return values;
}

/** Digits beyond the column's scale are dropped, as the C++ reader does. */
function parseDecimal(varint: Uint8Array, scale: number, columnScale: number): number {
  if (Math.abs(scale) > MAX_SCALE) throw damaged("a decimal's scale is out of range");
  const zigzag = varint.reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 0x7f), 0n);
  const dropped = Math.max(0, scale - columnScale);
  return Number(`${((zigzag >> 1n) ^ -(zigzag & 1n)) / 10n ** BigInt(dropped)}e${dropped - scale}`);
}
