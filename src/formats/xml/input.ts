import { type Chunks, peek, record } from "../../base/chunks.js";
import { failure } from "../../base/errors.js";
import type { BlockDecoder } from "../bzip2/blocks.js";
import { decompressBzip2 } from "../bzip2/decompress.js";
import { sniffEncoding, toUtf8 } from "../encoding.js";
import { decompressGzip } from "../gunzip.js";
import { type Compression, foreignFormat, SNIFF_BYTES, sniffCompression } from "../sniff.js";

/** An XML file whose compression and encoding are known. Read one of its two streams. */
export interface XmlInput {
  compression: Compression;
  encoding: string;
  /** The start of the XML, in UTF-8. */
  head: Buffer;
  isWhole: boolean;
  /** The XML in UTF-8, decoded on this thread. */
  text(): Chunks;
  /** What to cut into slices. UTF-8 in bzip2 stays compressed, for the workers to decode. */
  sliceable(): { form: "bzip2" | "plain"; chunks: Chunks };
}

export async function openXml(bytes: Chunks, decoder: () => BlockDecoder, headBytes = SNIFF_BYTES): Promise<XmlInput> {
  const raw = await peek(bytes, SNIFF_BYTES);
  const compression = sniffCompression(raw.head);
  const recording = compression === "bzip2" ? record(raw.chunks) : undefined;
  const decompress = (chunks: Chunks): Chunks => {
    if (compression === "none") return chunks;
    return compression === "gzip" ? decompressGzip(chunks) : decompressBzip2(chunks, decoder());
  };

  const unpacked = await peek(decompress(recording?.chunks ?? raw.chunks), SNIFF_BYTES);
  const encoding = sniffEncoding(unpacked.head);
  const transcode = (chunks: Chunks): Chunks => (encoding === "utf-8" ? chunks : toUtf8(chunks, encoding));
  const { head, isWhole, chunks } = await peek(transcode(unpacked.chunks), Math.max(headBytes, SNIFF_BYTES));
  expectXml(head, isWhole);

  // Starting bzip2 again costs a block, and lets go of what was recorded.
  const text = (): Chunks => (recording && !isWhole ? transcode(decompress(recording.replay())) : chunks);
  const sliceable: XmlInput["sliceable"] = () =>
    recording && encoding === "utf-8"
      ? { form: "bzip2", chunks: recording.replay() }
      : { form: "plain", chunks: text() };
  return { compression, encoding, head, isWhole, text, sliceable };
}

export function expectXml(head: Buffer, isWhole: boolean): void {
  const start = head.toString("utf8", 0, SNIFF_BYTES).trimStart();
  const isBlank = isWhole && head.length <= SNIFF_BYTES && start === "";
  const foreign = foreignFormat(isBlank ? Buffer.alloc(0) : head, "XML");
  if (foreign) throw foreign;
  if (start !== "" && !start.startsWith("<")) {
    const problem = `the input is not XML: it starts with ${JSON.stringify(start.slice(0, 24))}`;
    throw failure("input", problem, "XML can be read as it is, or compressed with bzip2 or gzip.");
  }
}
