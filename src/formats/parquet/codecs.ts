import type Zlib from "node:zlib";
import { loadCommonJs } from "../../base/commonjs.js";
import { compressFast } from "../compression/fast-zstd.js";
import { zstd } from "../compression/zstd.js";
import { type Compression, DEFAULT_LEVELS } from "./encoding.js";
import { ENUMS } from "./thrift.js";

export interface PageHints {
  /** The user's choice, within the codec's range. */
  level?: number;
  /** How many coordinates the page ends in. */
  coordinates?: number;
}

/** Each function returns a new array. */
interface Codec {
  /** The codec's number in the Parquet format. */
  id: number;
  compress(bytes: Uint8Array, hints: PageHints): Uint8Array;
  decompress(bytes: Uint8Array): Uint8Array;
}

type Snappy = Record<"compress" | "uncompress", (bytes: Uint8Array) => Uint8Array>;

// Loaded at their first use, since every worker would otherwise wait for them.
const snappy = (): Snappy => loadCommonJs("snappyjs");
const zlib = (): typeof Zlib => loadCommonJs("node:zlib");

/** Our writer's window is the whole page, and this is the largest window that the format expects every reader to take. */
const MAX_FAST_BYTES = 8 * 1024 * 1024;

const { ZSTD, SNAPPY, GZIP, UNCOMPRESSED } = ENUMS.CompressionCodec;
const copy = (bytes: Uint8Array): Uint8Array => new Uint8Array(bytes);

export const CODECS: Record<Compression, Codec> = {
  zstd: { id: ZSTD, compress: compressZstd, decompress: zstd.decompress },
  snappy: {
    id: SNAPPY,
    compress: (bytes) => snappy().compress(bytes),
    decompress: (bytes) => snappy().uncompress(bytes),
  },
  gzip: {
    id: GZIP,
    compress: (bytes, { level }) => zlib().gzipSync(bytes, { level }),
    decompress: (bytes) => zlib().gunzipSync(bytes),
  },
  none: { id: UNCOMPRESSED, compress: copy, decompress: copy },
};

function compressZstd(bytes: Uint8Array, { level = DEFAULT_LEVELS.zstd, coordinates }: PageHints): Uint8Array {
  if (level === DEFAULT_LEVELS.zstd && (coordinates || bytes.length <= MAX_FAST_BYTES))
    return compressFast(bytes, coordinates);
  const general = zstd.compress(bytes, level);
  const own = coordinates ? compressFast(bytes, coordinates) : general;
  return own.length < general.length ? own : general;
}
