// Strings, one after another or by their numbers in the stripe's dictionary.
import { isUtf8 } from "node:buffer";
import { type Column, column } from "../../columns/types.js";
import { damaged } from "./faults.js";
import { type ColumnReader, VALUE_BYTES } from "./reader.js";
import { halvesOf, offsetsOf, sumOfLengths } from "./runs.js";
import type { Selected } from "./schema.js";
import type { StripeStreams } from "./streams.js";

/** Up to this, a loop is quicker than making a view to copy from. */
const SHORT_STRING_BYTES = 64;

export function stringReader(selected: Selected, streams: StripeStreams): ColumnReader {
  const dictionary = readDictionary(selected, streams);
  if (!dictionary) return directReader(selected, streams, "DATA");
  const data = streams.integers(selected, "DATA", "unsigned");
  return {
    weigh: (count) => count * VALUE_BYTES + sizeOfEntries(dictionary, halvesOf(data.peek(count * 8))),
    read: (count) => lookUp(dictionary, halvesOf(data.take(count * 8))),
  };
}

/** Undefined if the column has none in this stripe. */
export function readDictionary(selected: Selected, streams: StripeStreams): Column | undefined {
  const { isDictionary, dictionarySize } = streams.stripe.encodings[selected.id];
  if (!isDictionary) return undefined;
  const entries = directReader(selected, streams, "DICTIONARY_DATA");
  streams.reserveDictionary(dictionarySize * VALUE_BYTES);
  streams.reserveDictionary(entries.weigh(dictionarySize, Infinity) - dictionarySize * VALUE_BYTES);
  return entries.read(dictionarySize);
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

function sizeOfEntries({ length, offsets }: Column, numbers: Int32Array): number {
  let size = 0;
  for (let at = 0; at < numbers.length; at += 2) {
    const entry = numbers[at];
    if (entry >>> 0 >= length || numbers[at + 1] !== 0) throw damaged("a string is not in the dictionary");
    size += offsets[entry + 1] - offsets[entry];
  }
  return size;
}

function lookUp(dictionary: Column, numbers: Int32Array): Column {
  const { offsets: starts, values: source } = dictionary;
  const count = numbers.length / 2;
  const [offsets, values] = [new Int32Array(count + 1), new Uint8Array(sizeOfEntries(dictionary, numbers))];
  for (let row = 0, at = 0; row < count; row++) {
    const start = starts[numbers[2 * row]];
    const end = starts[numbers[2 * row] + 1];
    if (end - start > SHORT_STRING_BYTES) values.set(source.subarray(start, end), at);
    else for (let from = start, to = at; from < end; ) values[to++] = source[from++];
    at += end - start;
    offsets[row + 1] = at;
  }
  return column(count, { offsets, values });
}
