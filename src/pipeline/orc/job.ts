// A worker's side of one stripe.
//
// A stripe can be read only from its start, and may produce far more output than a worker should keep in memory. If
// each worker waited until the earlier stripes were written, only one thread would work. So the results go to a scratch
// file as they are produced.
import { closeSync, openSync, readSync, writeFileSync } from "node:fs";
import { serialize } from "node:v8";
import { failure, inFile, reasonOf } from "../../base/errors.js";
import type { Batch } from "../../columns/types.js";
import { readBatches } from "../../formats/orc/batches.js";
import { unpacker } from "../../formats/orc/compression.js";
import type { Selected } from "../../formats/orc/schema.js";
import type { Stripe } from "../../formats/orc/stripe.js";
import { asDatasetError } from "../../storage/errors.js";
import type { ByteRange } from "../../storage/source.js";

export interface StripeJob {
  label: string;
  /** An open file, which has the streams where `stripe` says. */
  descriptor: number;
  stripe: Stripe;
  row: Selected;
  /** How many rows the file has before this stripe. */
  rowsBefore: number;
  /** An empty file for the results. */
  output: string;
  /** Overrides the table's batch size. */
  batchBytes?: number;
}

/** Returns the size of each result in the output. */
export async function doStripeJob(
  job: StripeJob,
  batchBytes: number,
  resultsOf: (batches: Iterable<Batch>) => Iterable<unknown>,
): Promise<number[]> {
  const { stripe, row, descriptor } = job;
  const unpack = await unpacker(stripe.compression, (range) => readFrom(descriptor, range));
  const sizes: number[] = [];
  let output: number | undefined;
  try {
    // "r+" does not create the file, so nothing is left behind if the run has failed and removed its files.
    output = openSync(job.output, "r+");
    for (const result of resultsOf(readBatches(stripe, row, unpack, job.batchBytes ?? batchBytes))) {
      const bytes = serialize(result);
      writeFileSync(output, bytes);
      sizes.push(bytes.length);
    }
    return sizes;
  } catch (error) {
    throw asDatasetError(inFile(error, job.label), job.output);
  } finally {
    if (output !== undefined) closeSync(output);
  }
}

export function readFrom(descriptor: number, { start, end }: ByteRange): Buffer {
  const bytes = Buffer.allocUnsafeSlow(end - start);
  try {
    for (let at = 0; at < bytes.length; ) {
      const count = readSync(descriptor, bytes, at, bytes.length - at, start + at);
      if (count === 0) throw new Error("it became shorter while it was being read");
      at += count;
    }
  } catch (error) {
    throw failure("input", `cannot read the ORC file: ${reasonOf(error)}`);
  }
  return bytes;
}
