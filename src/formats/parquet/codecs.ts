import { gunzipSync, gzipSync } from "node:zlib";
import { loadCommonJs } from "../../base/commonjs.js";
import { compressCoordinates } from "../compression/coordinates.js";
import { zstd } from "../compression/zstd.js";
import { type Compression, DEFAULT_LEVELS } from "./encoding.js";
import { ENUMS } from "./thrift.js";

export interface PageHints {
  /** The user's choice, within the codec's range. */
  level?: number;
  isThorough?: boolean;
  /** How many coordinates the page ends in. */
  coordinates?: number;
}

/** Each function gives bytes of its own. */
interface Codec {
  /** The format's number for it. */
  id: number;
  compress(bytes: Uint8Array, hints: PageHints): Uint8Array;
  decompress(bytes: Uint8Array): Uint8Array;
}

const snappy = loadCommonJs<Record<"compress" | "uncompress", (bytes: Uint8Array) => Uint8Array>>("snappyjs");

/** The first that finds the repeats in a plain column of times. */
const THOROUGH_ZSTD_LEVEL = 3;

const { ZSTD, SNAPPY, GZIP, UNCOMPRESSED } = ENUMS.CompressionCodec;
const copy = (bytes: Uint8Array): Uint8Array => new Uint8Array(bytes);

export const CODECS: Record<Compression, Codec> = {
  zstd: { id: ZSTD, compress: compressZstd, decompress: zstd.decompress },
  snappy: { id: SNAPPY, compress: snappy.compress, decompress: snappy.uncompress },
  gzip: { id: GZIP, compress: (bytes, { level }) => gzipSync(bytes, { level }), decompress: gunzipSync },
  none: { id: UNCOMPRESSED, compress: copy, decompress: copy },
};

function compressZstd(bytes: Uint8Array, hints: PageHints): Uint8Array {
  const { level = DEFAULT_LEVELS.zstd, isThorough, coordinates } = hints;
  const own = coordinates ? compressCoordinates(bytes, coordinates) : undefined;
  if (own && level === DEFAULT_LEVELS.zstd) return own;
  const general = zstd.compress(bytes, isThorough ? Math.max(level, THOROUGH_ZSTD_LEVEL) : level);
  return own && own.length < general.length ? own : general;
}
