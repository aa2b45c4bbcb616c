// Codecs for blocks that are compressed whole, such as PBF's blobs and ORC's chunks.
import { inflateRawSync, inflateSync } from "node:zlib";
import { systemCode } from "../../base/errors.js";
import { type Decompress, OverLimit } from "./limit.js";

const LOADERS = {
  zlib: async () => inflater(inflateSync),
  /** Without zlib's header and checksum. */
  deflate: async () => inflater(inflateRawSync),
  snappy: async () => (await import("./snappy.js")).decompressSnappy,
  lz4: async () => (await import("./lz4.js")).decompressLz4,
  zstd: async () => (await import("./zstd.js")).decompressZstd,
};

export type BlockCodec = keyof typeof LOADERS;

export function loadDecompressor(codec: BlockCodec): Promise<Decompress> {
  return LOADERS[codec]();
}

/** Larger output comes in several pieces, which are then joined. */
const MAX_PIECE_BYTES = 4 * 1024 * 1024;

function inflater(inflate: typeof inflateSync): Decompress {
  return (bytes, limit) => {
    try {
      // zlib refuses a limit of zero, and pieces under 64 bytes.
      const chunkSize = Math.min(limit + 64, MAX_PIECE_BYTES);
      const data = inflate(bytes, { maxOutputLength: limit + 1, chunkSize });
      if (data.length <= limit) return data;
    } catch (error) {
      if (systemCode(error) !== "ERR_BUFFER_TOO_LARGE") throw error;
    }
    throw new OverLimit(limit);
  };
}
