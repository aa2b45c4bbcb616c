// Converts a stripe of the osm-pds planet table to row groups.
import { serveTasks } from "../../../base/pool.js";
import { concatenate } from "../../../columns/gather.js";
import { type Batch, bytesOf } from "../../../columns/types.js";
import { doStripeJob, type StripeJob } from "../../../pipeline/orc/job.js";
import { ElementEncoder, MAX_BATCH_BYTES } from "../encode.js";
import type { ElementType } from "../options.js";
import type { Decoded, Pass } from "../passes.js";
import { splitByType, toElements } from "./rows.js";

const BATCH_BYTES = (MAX_BATCH_BYTES * 2) / 3;

export const tasks = serveTasks({
  decode: ({ job, pass }: { job: StripeJob; pass: Pass }) =>
    doStripeJob(job, BATCH_BYTES, (batches) => decodeBatches(batches, job, pass)),
});

/** Where the types are mixed, the rows of each type are collected until there are enough for a row group. */
function* decodeBatches(batches: Iterable<Batch>, job: StripeJob, pass: Pass): Generator<Decoded> {
  const waiting = new Map<ElementType, Batch[]>();
  let { rowsBefore } = job;
  for (const batch of batches) {
    for (const [type, rows] of splitByType(batch, pass, rowsBefore)) {
      const held = [...(waiting.get(type) ?? []), rows];
      const isEnough = bytesOf(held.flatMap(({ columns }) => columns)) >= (job.batchBytes ?? BATCH_BYTES) / 4;
      waiting.set(type, isEnough ? [] : held);
      if (isEnough) yield encode(type, held, pass);
    }
    rowsBefore += batch.rows;
  }
  for (const [type, held] of waiting) if (held.length > 0) yield encode(type, held, pass);
}

function encode(type: ElementType, parts: readonly Batch[], pass: Pass): Decoded {
  const encoder = new ElementEncoder(pass);
  const { elements, repeatedKeys } = toElements(concatenate(parts), pass);
  encoder.add(type, elements);
  return { ...encoder.decoded, repeatedKeys: pass.types.includes(type) ? repeatedKeys : 0 };
}
