// Reads a stripe as batches of bounded size. The batch boundaries depend only on the values.
import { failure } from "../../base/errors.js";
import type { Batch, Column } from "../../columns/types.js";
import { columnReader } from "./columns.js";
import type { Unpack } from "./compression.js";
import { within } from "./errors.js";
import type { ColumnReader } from "./reader.js";
import type { Selected } from "./schema.js";
import { StripeStreams } from "./streams.js";
import { readDictionary } from "./strings.js";
import { placeOf, type Stripe } from "./stripe.js";

const MAX_ROW_BYTES = 16 * 1024 * 1024;
const SAMPLE_ROWS = 4096;

/** Each batch takes about `batchBytes` or less, and stays valid when the next is read. */
export function* readBatches(stripe: Stripe, row: Selected, unpack: Unpack, batchBytes: number): Generator<Batch> {
  const fields = row.type.kind === "struct" ? row.type.fields : [];
  const place = placeOf(stripe);
  const streams = new StripeStreams(stripe, unpack);
  const reader = within(place, () => columnReader(row, streams));
  for (let left = stripe.rows; left > 0; ) {
    const { length, children } = within(place, () => reader.read(rowsThatFit(reader, left, batchBytes)));
    left -= length;
    if (left === 0) within(place, () => streams.expectEnd());
    yield { rows: length, fields, columns: children };
  }
}

/**
 * Yields columns that together contain every value of the single string column in `row`. If it has a dictionary, the
 * rows are not read.
 */
export function* readStringValues(stripe: Stripe, row: Selected, unpack: Unpack): Generator<Column> {
  const [[strings], streams] = [row.children, new StripeStreams(stripe, unpack)];
  const mayHaveNulls = streams.has(strings, "PRESENT");
  const dictionary = !mayHaveNulls && within(placeOf(stripe), () => readDictionary(strings, streams));
  if (dictionary) yield dictionary;
  else for (const { columns } of readBatches(stripe, row, unpack, 1024 * 1024)) yield columns[0];
}

function rowsThatFit(reader: ColumnReader, left: number, batchBytes: number): number {
  const limit = 1.25 * batchBytes;
  const sample = Math.min(left, SAMPLE_ROWS);
  const estimate = Math.ceil((sample * batchBytes) / Math.max(sample, reader.weigh(sample, limit)));
  // Batches of equal size avoid a small last batch.
  for (let rows = Math.ceil(left / Math.ceil(left / estimate)); rows > 1; rows = Math.floor(rows * 0.6)) {
    if (reader.weigh(rows, limit) <= limit) return rows;
  }
  if (reader.weigh(1, MAX_ROW_BYTES) <= MAX_ROW_BYTES) return 1;
  throw failure("input", "a row of the ORC file is over the limit of 16 MiB", "The file is probably damaged.");
}
