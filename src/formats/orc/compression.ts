// Streams and footers are compressed in chunks, each after a header of three bytes.
import { asBuffer } from "../../base/chunks.js";
import { messageOf } from "../../base/errors.js";
import type { ByteRange } from "../../storage/source.js";
import { type BlockCodec, loadDecompressor } from "../compression/blocks.js";
import { damaged, unsupported, within } from "./errors.js";
import { Fields } from "./protobuf.js";

export const MAX_METADATA_BYTES = 16 * 1024 * 1024;
const HEADER_BYTES = 3;
const DEFAULT_CHUNK_BYTES = 256 * 1024;
/** The largest size that a header can state. */
const MAX_CHUNK_BYTES = 2 ** 23;

/** The keys are the format's codec numbers. */
const CODECS: Record<number, BlockCodec | "none"> = { 0: "none", 1: "deflate", 2: "snappy", 4: "lz4", 5: "zstd" };
const OTHER_CODECS: Record<number, string> = { 3: "LZO", 6: "Brotli" };

export interface Compression {
  codec: BlockCodec | "none";
  /** The maximum size of a decompressed chunk. */
  chunkBytes: number;
}

/** Returns exactly this range of the file. The bytes are not overwritten later. */
export type ReadBytes = (range: ByteRange) => Uint8Array;
/** The content of a stream, a chunk at a time. */
export type Unpack = (stream: ByteRange) => Generator<Uint8Array, void>;

export function compressionOf(kind: number, blockSize: number): Compression {
  if (kind in CODECS)
    return { codec: CODECS[kind], chunkBytes: Math.min(blockSize || DEFAULT_CHUNK_BYTES, MAX_CHUNK_BYTES) };
  const name = OTHER_CODECS[kind] ?? `codec number ${kind}`;
  throw unsupported(`the ORC file is compressed with ${name}, and only zlib, Snappy, LZ4 and zstd can be read`);
}

export async function unpacker({ codec, chunkBytes }: Compression, read: ReadBytes): Promise<Unpack> {
  if (codec === "none") {
    return function* ({ start, end }) {
      for (let at = start; at < end; at += DEFAULT_CHUNK_BYTES)
        yield read({ start: at, end: Math.min(end, at + DEFAULT_CHUNK_BYTES) });
    };
  }
  const decompress = await loadDecompressor(codec);
  function unpackChunk(bytes: Uint8Array): Uint8Array {
    try {
      return decompress(bytes, chunkBytes);
    } catch (error) {
      throw damaged(`a chunk cannot be unpacked (${messageOf(error)})`);
    }
  }
  return function* ({ start, end }) {
    let at = start;
    function take(length: number): Uint8Array {
      at += length;
      if (at > end) throw damaged("a chunk is longer than its stream");
      return read({ start: at - length, end: at });
    }
    while (at < end) {
      const header = asBuffer(take(HEADER_BYTES)).readUIntLE(0, HEADER_BYTES);
      const [bytes, isOriginal] = [take(header >> 1), header & 1];
      yield isOriginal ? bytes : unpackChunk(bytes);
    }
  };
}

export async function parseFooter<Result>(
  bytes: Uint8Array,
  compression: Compression,
  place: string,
  parse: (footer: Fields) => Result,
): Promise<Result> {
  const unpack = await unpacker(compression, ({ start, end }) => bytes.subarray(start, end));
  return within(place, () => {
    const chunks: Uint8Array[] = [];
    let size = 0;
    for (const chunk of unpack({ start: 0, end: bytes.length })) {
      // A small chunk may be a view of far more memory.
      chunks.push(Buffer.from(chunk));
      size += HEADER_BYTES + chunk.length;
      if (size > MAX_METADATA_BYTES) throw damaged("its metadata unpacks to over 16 MiB");
    }
    return parse(new Fields(Buffer.concat(chunks)));
  });
}
