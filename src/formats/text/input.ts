import { type Chunks, peek, record } from "../../base/chunks.js";
import type { BlockDecoder } from "../bzip2/blocks.js";
import { decompressBzip2 } from "../bzip2/decompress.js";
import { decompressGzip } from "../compression/gunzip.js";
import { type Compression, SNIFF_BYTES, sniffCompression } from "../sniff.js";
import { toUtf8 } from "./encoding.js";

/** A text file whose compression and encoding are known. Read one of its two streams. */
export interface TextInput {
  compression: Compression;
  encoding: string;
  /** The start of the text, in UTF-8. */
  head: Buffer;
  isWhole: boolean;
  /** The text in UTF-8, decoded on this thread. */
  text(): Chunks;
  /** What to cut into slices. UTF-8 in bzip2 stays compressed, for the workers to decode. */
  sliceable(): { form: "bzip2" | "plain"; chunks: Chunks };
}

export async function openText(
  bytes: Chunks,
  decoder: () => BlockDecoder,
  headBytes: number,
  encodingOf: (head: Buffer) => string,
): Promise<TextInput> {
  const raw = await peek(bytes, SNIFF_BYTES);
  const compression = sniffCompression(raw.head);
  const recording = compression === "bzip2" ? record(raw.chunks) : undefined;
  const decompress = (chunks: Chunks): Chunks => {
    if (compression === "none") return chunks;
    return compression === "gzip" ? decompressGzip(chunks) : decompressBzip2(chunks, decoder());
  };

  const unpacked = await peek(decompress(recording?.chunks ?? raw.chunks), SNIFF_BYTES);
  const encoding = encodingOf(unpacked.head);
  const transcode = (chunks: Chunks): Chunks => (encoding === "utf-8" ? chunks : toUtf8(chunks, encoding));
  const { head, isWhole, chunks } = await peek(transcode(unpacked.chunks), Math.max(headBytes, SNIFF_BYTES));

  // Starting bzip2 again costs a block, and lets go of what was recorded.
  const text = (): Chunks => (recording && !isWhole ? transcode(decompress(recording.replay())) : chunks);
  const sliceable: TextInput["sliceable"] = () =>
    recording && encoding === "utf-8"
      ? { form: "bzip2", chunks: recording.replay() }
      : { form: "plain", chunks: text() };
  return { compression, encoding, head, isWhole, text, sliceable };
}
