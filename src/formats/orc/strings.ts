// Reads strings, which are stored either directly or as indexes into the stripe's dictionary.
import { isUtf8 } from "node:buffer";
import { type Column, column } from "../../columns/types.js";
import { damaged } from "./errors.js";
import type { ByteQueue } from "./queue.js";
import { type ColumnReader, VALUE_BYTES } from "./reader.js";
import { halvesOf, offsetsOf, sumOfLengths } from "./runs.js";
import type { Selected } from "./schema.js";
import type { StripeStreams } from "./streams.js";

const STEP_BYTES = 8;

export function stringReader(selected: Selected, streams: StripeStreams): ColumnReader {
  const dictionary = readDictionary(selected, streams);
  if (!dictionary) return directReader(selected, streams, "DATA");
  return dictionaryReader(dictionary, streams.integers(selected, "DATA", "unsigned"));
}

/** Returns undefined if the column has no dictionary in this stripe. */
export function readDictionary(selected: Selected, streams: StripeStreams): Column | undefined {
  const { isDictionary, dictionarySize } = streams.stripe.encodings[selected.id];
  if (!isDictionary) return undefined;
  const entries = directReader(selected, streams, "DICTIONARY_DATA");
  streams.reserveDictionary(dictionarySize * VALUE_BYTES);
  streams.reserveDictionary(entries.weigh(dictionarySize, Infinity) - dictionarySize * VALUE_BYTES);
  return entries.read(dictionarySize);
}

function dictionaryReader({ values, offsets }: Column, data: ByteQueue): ColumnReader {
  const source = new DataView(new ArrayBuffer(values.length + STEP_BYTES));
  new Uint8Array(source.buffer).set(values);
  // Lookups in a large dictionary are slow, so the last computed size is reused.
  let weighed = { count: 0, size: 0 };
  function sizeOf(count: number): number {
    if (weighed.count !== count) weighed = { count, size: sizeOfEntries(offsets, halvesOf(data.peek(count * 8))) };
    return weighed.size;
  }
  return {
    weigh: (count) => count * VALUE_BYTES + sizeOf(count),
    read(count) {
      const size = sizeOf(count);
      weighed = { count: 0, size: 0 };
      return lookUp(offsets, source, halvesOf(data.take(count * 8)), size);
    },
  };
}

function directReader(selected: Selected, streams: StripeStreams, kind: "DATA" | "DICTIONARY_DATA"): ColumnReader {
  const [lengths, data] = [streams.integers(selected, "LENGTH", "unsigned"), streams.bytes(selected, kind)];
  return {
    weigh: (count) => count * VALUE_BYTES + sumOfLengths(halvesOf(lengths.peek(count * 8))),
    read(count) {
      const offsets = offsetsOf(halvesOf(lengths.take(count * 8)));
      const values = data.take(offsets[count]);
      if (!isUtf8(values) || splitsCharacter(values, offsets)) throw damaged("a string is not UTF-8");
      return column(count, { offsets, values });
    },
  };
}

function splitsCharacter(values: Uint8Array, offsets: Int32Array): boolean {
  for (let row = 0; offsets[row] < values.length; row++) if ((values[offsets[row]] & 0xc0) === 0x80) return true;
  return false;
}

function sizeOfEntries(offsets: Int32Array, numbers: Int32Array): number {
  let size = 0;
  for (let at = 0; at < numbers.length; at += 2) {
    const entry = numbers[at];
    if (entry >>> 0 >= offsets.length - 1 || numbers[at + 1] !== 0) throw damaged("a string is not in the dictionary");
    size += offsets[entry + 1] - offsets[entry];
  }
  return size;
}

/** Copies STEP_BYTES at a time, so the source and the target have that much padding. */
function lookUp(starts: Int32Array, source: DataView, numbers: Int32Array, size: number): Column {
  const count = numbers.length / 2;
  const [offsets, target] = [new Int32Array(count + 1), new DataView(new ArrayBuffer(size + STEP_BYTES))];
  for (let row = 0, at = 0; row < count; row++) {
    const start = starts[numbers[2 * row]];
    const length = starts[numbers[2 * row] + 1] - start;
    for (let step = 0; step < length; step += STEP_BYTES) {
      target.setInt32(at + step, source.getInt32(start + step, true), true);
      target.setInt32(at + step + 4, source.getInt32(start + step + 4, true), true);
    }
    at += length;
    offsets[row + 1] = at;
  }
  return column(count, { offsets, values: new Uint8Array(target.buffer, 0, size) });
}
