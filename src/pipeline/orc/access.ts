// A worker reads a stripe's streams a chunk at a time, from a local file, so no stripe is ever in memory. That file is
// the input itself, a copy of all of it, or a copy of the streams that are needed.
import { type FileHandle, open } from "node:fs/promises";
import type { Chunks } from "../../base/chunks.js";
import type { Stream } from "../../formats/orc/stripe.js";
import type { LocalFile } from "../../storage/local-file.js";
import { LocalSource, unreadable } from "../../storage/local-source.js";
import { readRange } from "../../storage/ranges.js";
import type { ByteRange, Source } from "../../storage/source.js";
import type { RangedFile } from "../../storage/store.js";
import { readFrom } from "./job.js";

const WRITE_BYTES = 1024 * 1024;

export type CreateScratchFile = () => LocalFile;

/** Streams, and where they are in the file that is open as `descriptor`. */
export interface LocalStreams {
  descriptor: number;
  streams: Stream[];
  release(): Promise<void>;
}

export interface Access extends RangedFile {
  fetch(streams: Stream[]): Promise<LocalStreams>;
  close(): Promise<void>;
}

/** For a source that is open and seekable. */
export async function accessByRanges(source: Source, createFile: CreateScratchFile): Promise<Access> {
  const { label, size = 0 } = source;
  // The file stays open, so that the same version is read to the end even if it is replaced.
  if (source instanceof LocalSource)
    return accessToFile(label, size, await open(label).catch((error) => Promise.reject(unreadable(label, error))));
  return {
    label,
    size,
    read: (range) => readRange(source, range),
    async fetch(streams) {
      let at = 0;
      const moved = streams.map(({ start, end, ...stream }) => {
        at += end - start;
        return { ...stream, start: at - (end - start), end: at };
      });
      const copy = await accessToCopy(label, readRanges(source, streams), createFile());
      return { ...(await copy.fetch(moved)), release: copy.close };
    },
    close: async () => {},
  };
}

export async function accessToCopy(label: string, chunks: Chunks, file: LocalFile): Promise<Access> {
  try {
    const held: Uint8Array[] = [];
    let heldBytes = 0;
    for await (const chunk of chunks) {
      held.push(chunk);
      heldBytes += chunk.length;
      if (heldBytes < WRITE_BYTES) continue;
      await file.append(Buffer.concat(held.splice(0)));
      heldBytes = 0;
    }
    await file.append(Buffer.concat(held));
    const access = accessToFile(label, file.bytes, await open(file.path));
    return { ...access, close: () => access.close().finally(() => file.discard()) };
  } catch (error) {
    await file.discard();
    throw error;
  }
}

function accessToFile(label: string, size: number, handle: FileHandle): Access {
  return {
    label,
    size,
    read: async (range) => readFrom(handle.fd, range),
    fetch: async (streams) => ({ descriptor: handle.fd, streams, release: async () => {} }),
    close: () => handle.close(),
  };
}

/** Adjacent ranges share a request. */
async function* readRanges(source: Source, ranges: readonly ByteRange[]): Chunks {
  const joined: ByteRange[] = [];
  for (const { start, end } of ranges) {
    const last = joined.at(-1);
    if (last?.end === start) last.end = end;
    else if (start < end) joined.push({ start, end });
  }
  for (const range of joined) yield* source.read(range);
}
