// Sends stripes through the workers, and yields their results in the files' order.
import { deserialize } from "node:v8";
import { inFile } from "../../base/errors.js";
import { mapAhead } from "../../base/pool.js";
import { abbreviate } from "../../base/text.js";
import type { Column, Field } from "../../columns/types.js";
import { readStringValues } from "../../formats/orc/batches.js";
import { unpacker } from "../../formats/orc/compression.js";
import { columnIdsOf, columnNames, select } from "../../formats/orc/schema.js";
import { readStripeFooter, type Stripe, streamsFor } from "../../formats/orc/stripe.js";
import { isUtc } from "../../formats/orc/zones.js";
import { readAt, withFile } from "../../storage/files.js";
import type { LocalFile } from "../../storage/local-file.js";
import type { LocalStreams } from "./access.js";
import type { OpenedFiles, OrcFile } from "./files.js";
import { readFrom, type StripeJob } from "./job.js";

export interface StripeTask {
  /** The fields to read, given the names that the file has. Undefined skips the stripe. */
  fieldsFor(present: readonly string[], file: OrcFile, stripe: Stripe): Promise<Field[] | undefined>;
  run(job: StripeJob): Promise<number[]>;
}

interface Started {
  job: StripeJob;
  input: LocalStreams;
  output: LocalFile;
  bytes: number;
}

export async function* readStripes<Result>(opened: OpenedFiles, task: StripeTask): AsyncGenerator<Result> {
  const inProgress = new Set<Started>();
  async function release(started: Started): Promise<void> {
    inProgress.delete(started);
    await Promise.all([started.input.release(), started.output.discard()]);
  }
  const done = mapAhead(prepareJobs(opened, task), opened.run.threads + 1, async (started) => {
    inProgress.add(started);
    return { started, sizes: await task.run(started.job) };
  });
  try {
    for await (const { started, sizes } of done) {
      let at = 0;
      for (const size of sizes) {
        opened.run.signal?.throwIfAborted();
        opened.advance(Math.floor(started.bytes / sizes.length));
        yield deserialize(await withFile(started.output.path, "r", (file) => readAt(file, at, size)));
        at += size;
      }
      await release(started);
    }
  } finally {
    await Promise.allSettled([...inProgress].map(release));
  }
}

async function* prepareJobs(opened: OpenedFiles, task: StripeTask): AsyncGenerator<Started> {
  const { files, createFile, run, warnings, advance } = opened;
  for (const file of files) {
    const { access, tail } = file;
    const wanted = new Set(file.stripes);
    let rowsSoFar = 0;
    try {
      for (const information of tail.stripes) {
        const [rowsBefore, bytes] = [rowsSoFar, information.end - information.offset];
        rowsSoFar += information.rows;
        if (!wanted.has(information)) continue;
        run.signal?.throwIfAborted();
        const stripe = await readStripeFooter(access, tail, information);
        const fields = await task.fieldsFor(columnNames(tail.types), file, stripe);
        if (!fields) {
          advance(bytes);
          continue;
        }
        const row = select(tail.types, fields);
        if (!isUtc(stripe.writerTimezone) && columnIdsOf(row).some((id) => tail.types[id].kind === "timestamp"))
          warnings.add(zoneWarning(stripe.writerTimezone));
        const output = createFile();
        await output.append();
        const input = await access.fetch(streamsFor(stripe, row));
        const job = {
          ...{ row, rowsBefore, label: access.label, descriptor: input.descriptor },
          ...{ stripe: { ...stripe, streams: input.streams }, output: output.path, batchBytes: run.sliceBytes },
        };
        yield { job, input, output, bytes };
      }
    } catch (error) {
      throw inFile(error, access.label);
    }
  }
}

function zoneWarning(zone: string): string {
  return `the ORC file was written in the time zone ${abbreviate(zone)}: its local times are read as UTC, without conversion`;
}

/** Whether any of the values that a string column has in a stripe pass `test`. They are read on this thread. */
export async function hasValue(
  { access, tail }: OrcFile,
  stripe: Stripe,
  field: Field,
  test: (values: Column) => boolean,
): Promise<boolean> {
  const row = select(tail.types, [field]);
  const { descriptor, streams, release } = await access.fetch(streamsFor(stripe, row));
  try {
    const unpack = await unpacker(stripe.compression, (range) => readFrom(descriptor, range));
    for (const values of readStringValues({ ...stripe, streams }, row, unpack)) if (test(values)) return true;
    return false;
  } finally {
    await release();
  }
}
