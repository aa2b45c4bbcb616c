// A reader for each column, built as a tree like the types.
import { column } from "../../columns/types.js";
import { damaged, within } from "./errors.js";
import { withNulls } from "./nulls.js";
import { doubleReader, integerReader } from "./numbers.js";
import { type ColumnReader, fixedWidth, VALUE_BYTES } from "./reader.js";
import { halvesOf, offsetsOf, sumOfLengths } from "./runs.js";
import type { Selected } from "./schema.js";
import type { StripeStreams } from "./streams.js";
import { stringReader } from "./strings.js";
import { timeReader } from "./times.js";

export function columnReader(selected: Selected, streams: StripeStreams): ColumnReader {
  const values = valueReader(selected, streams);
  if (!streams.has(selected, "PRESENT")) return values;
  return withNulls(selected.type, streams.booleans(selected, "PRESENT"), values);
}

function valueReader(selected: Selected, streams: StripeStreams): ColumnReader {
  switch (selected.type.kind) {
    case "boolean": {
      const data = streams.booleans(selected, "DATA");
      return fixedWidth((count) => column(count, { values: data.take(count) }));
    }
    case "int64":
      return integerReader(selected, streams);
    case "double":
      return doubleReader(selected, streams);
    case "timestamp_ms":
      return timeReader(selected, streams);
    case "string":
      return stringReader(selected, streams);
    case "struct":
      return structReader(selected, streams);
    default:
      return listReader(selected, streams);
  }
}

function structReader({ id, children }: Selected, streams: StripeStreams): ColumnReader {
  const readers = children.map((child) => (id === 0 ? namedReader : columnReader)(child, streams));
  return {
    weigh: (count, limit) => weighAll(readers, count, limit),
    read: (count) => column(count, { children: readers.map((reader) => reader.read(count)) }),
  };
}

/** For maps too, which have two children. */
function listReader(selected: Selected, streams: StripeStreams): ColumnReader {
  const lengths = streams.integers(selected, "LENGTH", "unsigned");
  const readers = selected.children.map((child) => columnReader(child, streams));
  return {
    weigh: (count, limit) =>
      count * VALUE_BYTES + weighAll(readers, sumOfLengths(halvesOf(lengths.peek(count * 8))), limit),
    read(count) {
      const offsets = offsetsOf(halvesOf(lengths.take(count * 8)));
      const children = readers.map((reader) => reader.read(offsets[count]));
      if (selected.kind === "map" && children[0].valid) throw damaged("a map has a null key");
      return column(count, { offsets, children });
    },
  };
}

/** Weighing has to decode values, so it stops as soon as the size is known to exceed the limit. */
function weighAll(readers: readonly ColumnReader[], count: number, limit: number): number {
  let bytes = 0;
  for (const reader of readers) {
    if (bytes + count * VALUE_BYTES > limit) return bytes + count * VALUE_BYTES;
    bytes += reader.weigh(count, limit - bytes);
  }
  return bytes;
}

/** A reader whose errors name the column. */
function namedReader(selected: Selected, streams: StripeStreams): ColumnReader {
  const place = `column ${selected.path}`;
  const reader = within(place, () => columnReader(selected, streams));
  return {
    weigh: (count, limit) => within(place, () => reader.weigh(count, limit)),
    read: (count) => within(place, () => reader.read(count)),
  };
}
