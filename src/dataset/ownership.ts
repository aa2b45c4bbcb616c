// Which files in a store are this tool's to replace.
import { TOOL_NAME } from "../base/package.js";
import { readFooter } from "../formats/parquet/footer.js";
import { rangedFile, type Store, type StoredFile } from "../storage/store.js";
import { REJECTED_FILE, WORK_FOLDER } from "./layout.js";
import type { FileEntry, Manifest } from "./manifest.js";

export function pathsOf(manifest: Manifest | undefined): string[] {
  return manifest ? [...manifest.files.map(({ path }) => path), ...(manifest.skipped > 0 ? [REJECTED_FILE] : [])] : [];
}

/** The Parquet files, at any depth, that a reader would take for part of the dataset but are not. */
export async function findForeignParquet(store: Store, manifest: Manifest | undefined): Promise<string[]> {
  const entries = new Map(manifest?.files.map((entry) => [entry.path, entry]));
  const foreign: string[] = [];
  for await (const file of listFiles(store)) {
    const entry = entries.get(file.path);
    if (/\.parquet$/i.test(file.path) && (!entry || (await wasReplaced(store, file, entry)))) foreign.push(file.path);
  }
  return foreign.sort();
}

/** A damaged file is still ours. A sound one from another writer is not, even under our name. */
async function wasReplaced(store: Store, file: StoredFile, { bytes }: FileEntry): Promise<boolean> {
  if (file.size === bytes) return false;
  const footer = await readFooter(rangedFile(store, file)).catch(() => undefined);
  return footer !== undefined && !String(footer.created_by).startsWith(TOOL_NAME);
}

/** All but this tool's work in progress. */
export async function* listFiles(store: Store): AsyncGenerator<StoredFile> {
  for await (const file of store.list("")) if (!`/${file.path}`.includes(`/${WORK_FOLDER}/`)) yield file;
}
