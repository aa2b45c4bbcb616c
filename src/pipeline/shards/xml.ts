// One shard of an XML document, and the shards' results joined again.
import { peek } from "../../base/chunks.js";
import { PageBuffer } from "../../base/window.js";
import { type Frame, StreamChecker } from "../../formats/bzip2/blocks.js";
import { sharedKernelDecoder } from "../../formats/bzip2/kernel-decoder.js";
import { SNIFF_BYTES, sniffCompression } from "../../formats/sniff.js";
import { sniffEncoding } from "../../formats/text/encoding.js";
import { expectXml, openXml } from "../../formats/xml/input.js";
import { readOn } from "../../storage/ranges.js";
import { originOf, resultsInOrder, type XmlSlicingOptions } from "../slices/parallel.js";
import type { DocumentSummary, InputResult } from "../slices/protocol.js";
import { SlicedDocument } from "../slices/sliced-document.js";
import { type ShardInput, type ShardOptions, type ShardReader, unshardable } from "./run.js";

/** A bzip2 stream may span shards, so its CRC is checked when they are joined. */
export type XmlShardItem<Output> = InputResult<Output> & { frames: Frame[] };

export interface XmlTable<Output> extends Pick<XmlSlicingOptions<Output>, "run" | "guess"> {
  rowsIn(output: Output): number;
}

export async function openXmlShard<Output>(
  { source, range, from, part, chunks, meter }: ShardInput,
  { shard, threads, sliceBytes }: ShardOptions,
  { run, guess, rowsIn }: XmlTable<Output>,
): Promise<ShardReader> {
  const frames: Frame[] = [];
  const document = new SlicedDocument({
    ...{ run, guess, sliceBytes, range, from },
    origin: originOf(source),
    inputBytes: source.size,
    form: part?.form ?? (await sliceableForm(source, shard.index === 0)),
    rootAttributes: part?.rootAttributes,
    buffer: new PageBuffer(chunks, range.start),
    onFrames: (passed) => {
      for (const frame of passed) frames.push(frame);
    },
  });
  let skipped = 0;
  async function* items(): AsyncGenerator<XmlShardItem<Output>> {
    for await (const result of resultsInOrder(document.startSlices(), threads)) {
      if (result.output) meter.addRows(rowsIn(result.output));
      skipped += result.rejections.length;
      yield { ...result, frames: frames.splice(0) };
    }
  }
  return { items: items(), outcome: () => ({ start: document.start, end: document.position, skipped }) };
}

/**
 * To inspect bzip2 data, a whole block must be decoded. Only the first shard does that, since it needs the block
 * anyway.
 */
async function sliceableForm(source: ShardInput["source"], isFirst: boolean): Promise<"bzip2" | "plain"> {
  const start = (): ReturnType<typeof readOn> =>
    readOn(source, { start: 0, end: Math.min(SNIFF_BYTES, source.size ?? 0) });
  const { head, isWhole } = await peek(start(), SNIFF_BYTES);
  const compression = sniffCompression(head);
  if (compression === "gzip") throw unshardable(source, "gzip can be unpacked only from its start");
  if (compression === "bzip2" && !isFirst) return "bzip2";
  const encoding =
    compression === "none" ? sniffEncoding(head) : (await openXml(start(), sharedKernelDecoder)).encoding;
  if (encoding !== "utf-8") throw unshardable(source, `it is in ${encoding.toUpperCase()}, not UTF-8`);
  if (compression === "none") expectXml(head, isWhole);
  return compression === "none" ? "plain" : "bzip2";
}

/** Yields the results that one run over the whole input would have produced. */
export async function* joinXmlShards<Output>(
  items: AsyncIterable<XmlShardItem<Output>>,
): AsyncGenerator<InputResult<Output>> {
  const checker = new StreamChecker();
  let whole: DocumentSummary | undefined;
  for await (const { frames, documents, ...result } of items) {
    checker.check(frames);
    for (const part of documents) {
      const rootAttributes = whole?.rootAttributes ?? part.rootAttributes;
      const paths = new Set([...(whole?.paths ?? []), ...part.paths]);
      whole = { ...part, rootAttributes, paths, records: (whole?.records ?? 0) + part.records };
    }
    yield { ...result, documents: [] };
  }
  yield { rejections: [], documents: whole ? [whole] : [] };
}
