import { sharedKernelDecoder } from "../../../../formats/bzip2/kernel-decoder.js";
import { DocumentReader } from "../../../../formats/xml/document.js";
import { openXml } from "../../../../formats/xml/input.js";
import type { ProgressMeter } from "../../../../pipeline/progress.js";
import { originOf } from "../../../../pipeline/slices/parallel.js";
import type { DocumentSummary } from "../../../../pipeline/slices/protocol.js";
import { readInSteps } from "../../../../storage/ranges.js";
import type { Source } from "../../../../storage/source.js";
import { ChangesetCollector } from "../collector.js";

const HEADER_BYTES = 64 * 1024;

/** Reads a document only up to its first changeset, and describes it as if it ended there. */
export async function readHeader(source: Source, meter: ProgressMeter): Promise<DocumentSummary> {
  await source.open();
  try {
    const bytes = meter.count(source.isSeekable ? readInSteps(source, 0) : source.read());
    const { head } = await openXml(bytes, sharedKernelDecoder, HEADER_BYTES);
    const collector = new ChangesetCollector({ skipsInvalid: false, shape: () => undefined, isEnough: () => false });
    const reader = new DocumentReader(collector);
    reader.push(head.subarray(0, HEADER_BYTES));
    reader.read(0);
    return { origin: originOf(source), rootAttributes: reader.tally.rootAttributes, records: 0, paths: new Set() };
  } finally {
    // A server without ranges is still sending the rest.
    source.close();
  }
}
