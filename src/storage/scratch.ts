// Working space in this machine's temporary folder.
import { createHash } from "node:crypto";
import { mkdtemp, readdir, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isRunning, pidSpace } from "../base/processes.js";

/** The folder's name identifies its process, so that the next run can remove what a killed run has left. */
export async function createScratchFolder(): Promise<string> {
  const start = `osm-changesets-${createHash("sha256").update(pidSpace()).digest("hex").slice(0, 12)}-`;
  for (const name of await readdir(tmpdir()).catch(() => [])) {
    const pid = name.startsWith(start) ? Number.parseInt(name.slice(start.length), 10) : 0;
    if (pid > 0 && !isRunning({ pid })) await removeScratchFolder(join(tmpdir(), name)).catch(() => {});
  }
  return mkdtemp(join(tmpdir(), `${start}${process.pid}-`));
}

export function removeScratchFolder(path: string): Promise<void> {
  return rm(path, { recursive: true, force: true, maxRetries: 3 });
}
