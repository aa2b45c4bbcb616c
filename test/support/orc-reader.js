// The ORC reader without threads or files.
import { rowAt } from "../../dist/columns/values.js";
import { readBatches } from "../../dist/formats/orc/batches.js";
import { unpacker } from "../../dist/formats/orc/compression.js";
import { select } from "../../dist/formats/orc/schema.js";
import { readStripeFooter } from "../../dist/formats/orc/stripe.js";
import { readTail } from "../../dist/formats/orc/tail.js";

export async function batchesOf(bytes, fields, batchBytes = 1 << 20) {
  const read = ({ start, end }) => bytes.subarray(start, end);
  const file = { size: bytes.length, read: async (range) => read(range) };
  const tail = await readTail(file);
  const [row, unpack, batches] = [select(tail.types, fields), await unpacker(tail.compression, read), []];
  for (const stripe of tail.stripes)
    batches.push(...readBatches(await readStripeFooter(file, tail, stripe), row, unpack, batchBytes));
  return batches;
}

export const rowsOf = (batches) =>
  batches.flatMap((batch) => Array.from({ length: batch.rows }, (_, row) => rowAt(batch, row)));
