import { gunzipSync, gzipSync } from "node:zlib";
import { loadCommonJs } from "../../base/commonjs.js";
import { zstd } from "../compression/zstd.js";
import type { Compression } from "./encoding.js";
import { ENUMS } from "./thrift.js";

/** Each function gives bytes of its own. */
interface Codec {
  /** The format's number for it. */
  id: number;
  compress(bytes: Uint8Array, isThorough?: boolean): Uint8Array;
  decompress(bytes: Uint8Array): Uint8Array;
}

const snappy = loadCommonJs<Record<"compress" | "uncompress", (bytes: Uint8Array) => Uint8Array>>("snappyjs");

/** Higher levels cost much time for a few percent: most of what is left is coordinates, which are noise. */
const ZSTD_LEVEL = 1;
/** The first that finds the repeats in a plain column of times. */
const THOROUGH_ZSTD_LEVEL = 3;

const { ZSTD, SNAPPY, GZIP, UNCOMPRESSED } = ENUMS.CompressionCodec;
const copy = (bytes: Uint8Array): Uint8Array => new Uint8Array(bytes);

export const CODECS: Record<Compression, Codec> = {
  zstd: {
    id: ZSTD,
    compress: (bytes, isThorough) => zstd.compress(bytes, isThorough ? THOROUGH_ZSTD_LEVEL : ZSTD_LEVEL),
    decompress: zstd.decompress,
  },
  snappy: { id: SNAPPY, compress: snappy.compress, decompress: snappy.uncompress },
  gzip: { id: GZIP, compress: (bytes) => gzipSync(bytes), decompress: gunzipSync },
  none: { id: UNCOMPRESSED, compress: copy, decompress: copy },
};
