import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, renameSync, rmSync } from "node:fs";
import { generateDump } from "#generators/dump.js";
import { cachePath } from "./measure.js";
import { writeAll } from "./write.js";

/** The path of a file or folder, which `make` writes if it is not there yet. */
export async function cached(name: string, make: (draft: string) => Promise<void> | void): Promise<string> {
  const [path, draft] = [cachePath(name), cachePath(`draft-${name}`)];
  if (existsSync(path)) return path;
  console.error(`generating ${name}`);
  rmSync(draft, { recursive: true, force: true });
  await make(draft);
  renameSync(draft, path);
  return path;
}

/** Pipes text through a shell command, which finds the path to write in `$0`. */
export async function pipeThrough(texts: Iterable<string>, script: string, path: string): Promise<void> {
  const child = spawn("sh", ["-c", script, path], { stdio: ["pipe", "inherit", "inherit"] });
  const [[code]] = await Promise.all([once(child, "exit"), writeAll(texts, child.stdin)]);
  if (code !== 0) throw new Error(`${script} exited with code ${code}`);
}

export const PBZIP2 = 'pbzip2 -9 -c > "$0"';

export function dumpOf(count: number): Promise<string> {
  return cached(`dump-${count}.osm.bz2`, (draft) => pipeThrough(generateDump(count), PBZIP2, draft));
}
