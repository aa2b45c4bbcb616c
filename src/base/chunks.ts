export type Chunks = AsyncIterable<Uint8Array>;

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** `set` copies byte by byte if either array is shared between threads, but `fill` is a plain memcpy. */
export function copyInto(target: Uint8Array, at: number, source: Uint8Array): void {
  if (source.length > 0) asBuffer(target).fill(source, at, at + source.length);
}

export interface Peeked {
  /** At least the bytes asked for, unless the stream is shorter. */
  head: Buffer;
  /** Whether `head` is the whole stream. */
  isWhole: boolean;
  /** The stream from its start. */
  chunks: Chunks;
}

export async function peek(chunks: Chunks, length: number): Promise<Peeked> {
  const recording = record(chunks);
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of recording.chunks) {
    parts.push(chunk);
    size += chunk.length;
    if (size >= length) break;
  }
  return { head: Buffer.concat(parts), isWhole: size < length, chunks: recording.replay() };
}

export interface Recording {
  /** The stream. Leaving a loop over it does not close the source. */
  chunks: Chunks;
  /** The stream again from its start, in place of `chunks`. */
  replay(): Chunks;
}

export function record(source: Chunks): Recording {
  const iterator = source[Symbol.asyncIterator]();
  const seen: Uint8Array[] = [];
  async function* read(): Chunks {
    for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
      seen.push(next.value);
      yield next.value;
    }
  }
  async function* replay(): Chunks {
    for (let chunk = seen.shift(); chunk; chunk = seen.shift()) yield chunk;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { chunks: read(), replay };
}

export function* chunksOf(bytes: Uint8Array, size: number): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}
