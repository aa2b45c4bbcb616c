// The reading layers without threads or files, for tests that need thousands of runs.

import { rowAt } from "../../dist/columns/values.js";
import { decompressBzip2 } from "../../dist/formats/bzip2/decompress.js";
import { sharedKernelDecoder } from "../../dist/formats/bzip2/kernel-decoder.js";
import { ReferenceDecoder } from "../../dist/formats/bzip2/reference-decoder.js";
import { TEXT_CAPACITY } from "../../dist/formats/text/reading.js";
import { doJob } from "../../dist/pipeline/slices/job.js";
import { readXmlInSlices } from "../../dist/pipeline/slices/parallel.js";
import { readSerially } from "../../dist/pipeline/slices/serial.js";
import { ChangesetCollector } from "../../dist/tables/changesets/reading/collector.js";
import { IN_ROOT } from "../../dist/tables/changesets/reading/document-kind.js";
import { ChangesetScanner } from "../../dist/tables/changesets/reading/scanner.js";

export const DECODERS = { kernel: sharedKernelDecoder(), reference: new ReferenceDecoder() };
const scanner = new ChangesetScanner();
const origin = { label: "in", name: "in", close() {} };

export async function* chunksOf(bytes, size = bytes.length) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

export async function decompress(bytes, decoder, readBytes) {
  const batches = [];
  for await (const part of decompressBzip2(chunksOf(bytes, readBytes), decoder)) batches.push(part);
  return Buffer.concat(batches);
}

const collecting = {
  skipsInvalid: false,
  isEnough: () => true,
  shape: (batch) => Array.from({ length: batch.rows }, (_, row) => rowAt(batch, row)),
};
const text = Buffer.allocUnsafeSlow(TEXT_CAPACITY);
const referenceCollector = () => new ChangesetCollector({ ...collecting, text });

async function rowsOf(results) {
  const rows = [];
  for await (const { output } of results) rows.push(...(output?.batches.flat() ?? []));
  return rows;
}

export function readByReference(bytes) {
  return rowsOf(
    readSerially(origin, chunksOf(bytes), { consumer: referenceCollector(), decoder: () => DECODERS.reference }),
  );
}

/** Also counts the records that the scanner left to sax. */
export async function readFast(bytes, sliceBytes) {
  let declined = 0;
  async function run(job) {
    const collector = new ChangesetCollector({ ...collecting, scanner, isEnough: () => false });
    const { record } = collector;
    collector.record = (...args) => {
      declined++;
      record.apply(collector, args);
    };
    return doJob(job, collector);
  }
  const rows = await rowsOf(
    readXmlInSlices([origin], { run, sliceBytes, threads: 2, guess: IN_ROOT, read: () => chunksOf(bytes) }),
  );
  return { rows, declined };
}
