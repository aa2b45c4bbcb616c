import { type FileHandle, mkdir, open, rename, rmdir, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { systemCode } from "../base/errors.js";
import type { RangedFile } from "./store.js";

/** Reads exactly `length` bytes, into a buffer that shares its memory with no other. */
export async function readAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafeSlow(length);
  for (let at = 0; at < length; ) {
    const { bytesRead } = await file.read(bytes, at, length - at, position + at);
    if (bytesRead === 0) throw new Error("the file is shorter than expected");
    at += bytesRead;
  }
  return bytes;
}

export async function withFile<Result>(
  path: string,
  flags: string,
  use: (file: FileHandle) => Promise<Result>,
): Promise<Result> {
  const file = await open(path, flags);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

export async function rangedLocalFile(path: string, label = path): Promise<RangedFile> {
  const { size } = await stat(path);
  return { label, size, read: ({ start, end }) => withFile(path, "r", (file) => readAt(file, start, end - start)) };
}

/**
 * Makes the renames in a folder durable. Windows and some network file systems do not support this, which is ignored.
 */
export async function syncFolder(path: string): Promise<void> {
  await withFile(path, "r", (folder) => folder.sync()).catch((error) => {
    if (!["EISDIR", "EPERM", "EINVAL", "ENOTSUP"].includes(systemCode(error) ?? "")) throw error;
  });
}

/** How long to wait on Windows for another program to close a file. */
const BLOCKED_MILLIS = 60_000;

/** Windows refuses to replace or remove a file while a reader, or a virus scanner, has it open. */
export async function whenUnblocked(change: () => Promise<void>): Promise<void> {
  const deadline = Date.now() + BLOCKED_MILLIS;
  for (let pause = 10; ; pause = Math.min(2 * pause, 1000)) {
    try {
      return await change();
    } catch (error) {
      const isBlocked = process.platform === "win32" && ["EPERM", "EBUSY", "EACCES"].includes(systemCode(error) ?? "");
      if (!isBlocked || Date.now() > deadline) throw error;
    }
    await sleep(pause);
  }
}

export function renameOver(from: string, to: string): Promise<void> {
  return whenUnblocked(() => rename(from, to));
}

/** Creates a folder and its parents. Returns the outermost folder that it created. */
export function makeFolder(path: string, mode?: number): Promise<string | undefined> {
  return mkdir(path, { recursive: true, mode }).catch(async (error) => {
    // A recursive `mkdir` reports a read-only or full file system as ENOENT. A plain one reports the real reason.
    if (systemCode(error) !== "ENOENT" || dirname(path) === path) throw error;
    const created = await makeFolder(dirname(path), mode);
    await mkdir(path, { mode });
    return created ?? path;
  });
}

/** Returns whether the folder was removed. */
export function removeIfEmpty(path: string): Promise<boolean> {
  return rmdir(path).then(
    () => true,
    () => false,
  );
}
