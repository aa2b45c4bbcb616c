// snappyjs, which compresses our pages, fills a block that ends early with zeros. hysnappy rejects such a block, so it
// is used for reading.
import { snappyUncompressor } from "hysnappy";
import Pbf from "pbf";
import { OverLimit } from "./limit.js";

const uncompress = snappyUncompressor();

export function decompressSnappy(bytes: Uint8Array, limit: number): Uint8Array {
  try {
    // A block opens with its size, as a varint.
    const size = new Pbf(bytes).readVarint();
    if (size > limit) throw new OverLimit(limit);
    return uncompress(bytes, size);
  } catch (cause) {
    throw cause instanceof OverLimit ? cause : new Error("its Snappy data is invalid", { cause });
  }
}
