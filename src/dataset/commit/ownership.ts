// Decides which files in a store this tool may replace.
import { TOOL_NAME } from "../../base/package.js";
import { compareText } from "../../base/text.js";
import { readFooter } from "../../formats/parquet/footer.js";
import { rangedFile, type Store, type StoredFile } from "../../storage/store.js";
import { isSystemFile } from "../../storage/system-files.js";
import { isDataFilePath, REJECTED_FILE, SUCCESS_FILE, WORK_FOLDER } from "../layout.js";
import type { Manifest } from "../manifest.js";

export function pathsOf(manifest: Manifest | undefined): string[] {
  return manifest ? [...manifest.files.map(({ path }) => path), ...(manifest.skipped > 0 ? [REJECTED_FILE] : [])] : [];
}

/** Parquet files, at any depth, that are not part of the dataset, although a reader would include them. */
export interface UnlistedFiles {
  foreign: string[];
  /** Files of this tool, from a commit that lost its journal or its manifest before it was complete. */
  leftovers: string[];
}

export async function findUnlistedParquet(store: Store, manifest: Manifest | undefined): Promise<UnlistedFiles> {
  const entries = new Map(manifest?.files.map((entry) => [entry.path, entry]));
  const parquet: StoredFile[] = [];
  let isIncomplete = manifest !== undefined;
  for await (const file of listFiles(store)) {
    if (file.path === SUCCESS_FILE) isIncomplete = false;
    if (/\.parquet$/i.test(file.path) && file.size !== entries.get(file.path)?.bytes) parquet.push(file);
  }
  const unlisted: UnlistedFiles = { foreign: [], leftovers: [] };
  for (const file of parquet.sort((a, b) => compareText(a.path, b.path))) {
    // A damaged file that the manifest lists is still ours. A valid file from another tool is not, even at that path.
    if (entries.has(file.path)) {
      if ((await writerOf(store, file)) === "other") unlisted.foreign.push(file.path);
      continue;
    }
    const isLeftover = isIncomplete && isDataFilePath(file.path) && (await writerOf(store, file)) === "this tool";
    unlisted[isLeftover ? "leftovers" : "foreign"].push(file.path);
  }
  return unlisted;
}

/** Returns undefined if the file has no valid footer. */
async function writerOf(store: Store, file: StoredFile): Promise<"this tool" | "other" | undefined> {
  const footer = file.isFile ? await readFooter(rangedFile(store, file)).catch(() => undefined) : undefined;
  return footer && (String(footer.created_by).startsWith(TOOL_NAME) ? "this tool" : "other");
}

/** Lists all files except those in this tool's work folder, and those of the operating system. */
export async function* listFiles(store: Store): AsyncGenerator<StoredFile> {
  for await (const file of store.list(""))
    if (!`/${file.path}`.includes(`/${WORK_FOLDER}/`) && !isSystemFile(file.path)) yield file;
}
