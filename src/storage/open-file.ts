// Opens one version of a stored file, for sequential reading in small steps, possibly more than once.
import { open } from "node:fs/promises";
import { readAt } from "./files.js";
import type { ByteRange } from "./source.js";
import { type RangedFile, rangedFile, type Store } from "./store.js";

/** A bucket's file is copied up to this size. A larger one is fetched again for each pass, which needs no disk. */
const COPY_BYTES = 512 * 1024 * 1024;
const WINDOW_BYTES = 16 * 1024 * 1024;

export async function openFile(
  store: Store,
  path: string,
  copyBytes = COPY_BYTES,
): Promise<RangedFile & { close(): Promise<void> }> {
  const stored = store.remote && (await store.stat(path));
  if (stored && stored.size > copyBytes) return { ...windowed(rangedFile(store, stored)), close: async () => {} };
  const copy = await store.localCopy(path);
  const handle = await open(copy.path);
  return {
    label: store.labelOf(path),
    size: (await handle.stat()).size,
    read: ({ start, end }) => readAt(handle, start, end - start),
    close: () => handle.close().finally(copy.release),
  };
}

function windowed(file: RangedFile): RangedFile {
  let window: { start: number; bytes: Buffer } = { start: 0, bytes: Buffer.alloc(0) };
  async function read({ start, end }: ByteRange): Promise<Buffer> {
    const bytes = Buffer.allocUnsafeSlow(end - start);
    for (let at = start; at < end; at += window.bytes.copy(bytes, at - start, at - window.start)) {
      if (at >= window.start && at < window.start + window.bytes.length) continue;
      window = {
        start: at,
        bytes: await file.read({ start: at, end: Math.max(end, Math.min(file.size, at + WINDOW_BYTES)) }),
      };
    }
    return bytes;
  }
  return { ...file, read };
}
