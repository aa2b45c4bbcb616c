// Which files in a folder are this tool's to replace.
import { lstat, readdir } from "node:fs/promises";
import { join } from "node:path";
import { ignoreMissing } from "../base/errors.js";
import { TOOL_NAME } from "../base/package.js";
import { readFooter } from "../formats/parquet/footer.js";
import { REJECTED_FILE, WORK_FOLDER } from "./layout.js";
import type { FileEntry, Manifest } from "./manifest.js";

export function pathsOf(manifest: Manifest | undefined): string[] {
  return manifest ? [...manifest.files.map(({ path }) => path), ...(manifest.skipped > 0 ? [REJECTED_FILE] : [])] : [];
}

/** The Parquet files, at any depth, that a reader would take for part of the dataset but are not. */
export async function findForeignParquet(folder: string, manifest: Manifest | undefined): Promise<string[]> {
  const entries = new Map(manifest?.files.map((entry) => [entry.path, entry]));
  const foreign: string[] = [];
  for await (const path of listFiles(folder)) {
    const entry = entries.get(path);
    if (/\.parquet$/i.test(path) && (!entry || (await wasReplaced(folder, entry)))) foreign.push(path);
  }
  return foreign.sort();
}

/** A damaged file is still ours. A sound one from another writer is not, even under our name. */
async function wasReplaced(folder: string, { path, bytes }: FileEntry): Promise<boolean> {
  if ((await lstat(join(folder, path))).size === bytes) return false;
  const footer = await readFooter(join(folder, path)).catch(() => undefined);
  return footer !== undefined && !String(footer.created_by).startsWith(TOOL_NAME);
}

/** Paths from `folder`, with forward slashes. Links are listed and not followed. */
export async function* listFiles(folder: string, within = ""): AsyncGenerator<string> {
  const entries = await readdir(join(folder, within), { withFileTypes: true }).catch((error) => {
    // A mount point's lost+found, for one. What we cannot list, a reader with our rights cannot either.
    return within !== "" && error.code === "EACCES" ? [] : ignoreMissing(error);
  });
  for (const entry of entries ?? []) {
    if (!entry.isDirectory()) yield within + entry.name;
    else if (entry.name !== WORK_FOLDER) yield* listFiles(folder, `${within}${entry.name}/`);
  }
}
