import { failure } from "../../base/errors.js";
import { formatCount } from "../../base/text.js";
import { type BlockCodec, loadDecompressor } from "../compression/blocks.js";
import { inBlob } from "./errors.js";
import { BadData, Message } from "./message.js";

/** The format's own limit. */
export const MAX_BLOB_BYTES = 32 * 1024 * 1024;

export interface Blob {
  /** The position of the blob's length prefix in the file. */
  offset: number;
  bytes: Uint8Array;
}

type Method = BlockCodec | "none" | "LZMA" | "bzip2";

/** Keyed by the number of the field that contains the data. */
const METHODS: Record<number, Method | undefined> = {
  1: "none",
  3: "zlib",
  4: "LZMA",
  5: "bzip2",
  6: "lz4",
  7: "zstd",
};
const SIZE_FIELD = 2;

export async function unpack(blob: Blob): Promise<Uint8Array> {
  const { method, data, size } = contentOf(blob);
  if (method === "none") return data;
  if (method === undefined || method === "LZMA" || method === "bzip2") {
    const problem = `the blob at byte ${formatCount(blob.offset)} has an unsupported compression: ${method ?? "an unknown method"}`;
    throw failure("input", problem, "Write the file again with zlib, LZ4 or zstd compression.");
  }
  const decompress = await loadDecompressor(method);
  return inBlob(blob.offset, () => {
    const bytes = decompress(data, size ?? MAX_BLOB_BYTES);
    if (size !== undefined && bytes.length !== size)
      throw new BadData("after decompression, it does not have its stated size");
    return bytes;
  });
}

/** The method is undefined if the only data is in a field that the format did not have when this was written. */
export function contentOf({ bytes, offset }: Blob): { method?: Method; data: Uint8Array; size?: number } {
  return inBlob(offset, () => {
    const blob = new Message(bytes);
    let content: { method?: Method; data: Uint8Array } | undefined;
    let size: number | undefined;
    while (blob.next()) {
      const method = METHODS[blob.field];
      if (blob.field === SIZE_FIELD) size = blob.integer();
      else if (method) content = { method, data: blob.bytes() };
      else content ??= { data: bytes };
    }
    if (!content) throw new BadData("it contains no data");
    if (size !== undefined && content.method !== "none" && !(size >= 0 && size <= MAX_BLOB_BYTES))
      throw new BadData("after decompression, it is over the format's limit of 32 MiB");
    return { ...content, size };
  });
}
