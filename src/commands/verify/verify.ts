import { z } from "zod";
import { durationSchema } from "../../base/duration.js";
import { hasCode, reasonOf } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import { mapAhead } from "../../base/pool.js";
import { compareText, formatCount, formatDuration, listSome } from "../../base/text.js";
import { checksumOf } from "../../dataset/commit/damage.js";
import { listFiles, pathsOf } from "../../dataset/commit/ownership.js";
import { MANIFEST_FILE, REJECTED_FILE, SUCCESS_FILE } from "../../dataset/layout.js";
import { dataTimeOf, type FileEntry, type Manifest, totalBytes } from "../../dataset/manifest.js";
import { isSuperseded, openDataset } from "../../dataset/open.js";
import { readFooter } from "../../formats/parquet/footer.js";
import { hasFields } from "../../formats/parquet/same-schema.js";
import { threadsSchema } from "../../pipeline/options.js";
import type { WatchFetch } from "../../pipeline/snapshot/cache.js";
import { encryptionShape } from "../../storage/encryption.js";
import { withStore } from "../../storage/open-store.js";
import { networkShape } from "../../storage/options.js";
import { rangedFile, type Store, type StoredFile } from "../../storage/store.js";
import { type ChangesetPool, createPool } from "../../tables/changesets/pool.js";
import { dataWarnings } from "../../tables/changesets/warnings/data-warnings.js";
import { checkIds, type Problem } from "./ids.js";

const ATTEMPTS = 3;
/** How far the data's clock may be ahead of this machine's. */
const CLOCK_ERROR_SECONDS = 900;

const optionsSchema = z.object({
  maxAge: durationSchema.optional(),
  threads: threadsSchema,
  ...networkShape,
  ...encryptionShape,
  signal: z.instanceof(AbortSignal).optional(),
});

export type VerifyOptions = z.input<typeof optionsSchema>;

export interface Verification {
  ok: boolean;
  rows: number;
  files: number;
  timestamp: string | null;
  problems: Problem[];
  warnings: string[];
}

export async function verify(folder: string, given: VerifyOptions, watchFetch?: WatchFetch): Promise<Verification> {
  const options = parseOptions(optionsSchema, given);
  return withStore(folder, options, (store) => verifyStore(store, options, store.remote && watchFetch));
}

async function verifyStore(
  store: Store,
  { maxAge, threads, retries, signal }: z.output<typeof optionsSchema>,
  watchFetch: WatchFetch = (_, fetch) => fetch(),
): Promise<Verification> {
  const pool = createPool(threads, signal);
  try {
    for (let attempt = 1; ; attempt++) {
      const manifest = await openDataset(store, signal);
      const plan = { files: manifest.files.length, bytes: totalBytes(manifest) };
      const { problems, warnings } = await watchFetch(plan, (onProgress) =>
        checkStore(store, manifest, pool, signal, onProgress),
      );
      signal?.throwIfAborted();
      // No lock is held, so that monitoring never delays an update. If one has committed meanwhile, the check is
      // repeated.
      if (problems.length > 0 && attempt < ATTEMPTS && (await isSuperseded(store, manifest, { retries, signal })))
        continue;
      if (maxAge !== undefined) problems.push(...checkAge(manifest, maxAge));
      return {
        ok: problems.length === 0,
        rows: manifest.rows,
        files: manifest.files.length,
        timestamp: dataTimeOf(manifest),
        problems,
        warnings,
      };
    }
  } finally {
    await pool.close();
  }
}

async function checkStore(
  store: Store,
  manifest: Manifest,
  pool: ChangesetPool,
  signal?: AbortSignal,
  onProgress?: (bytes: number) => void,
): Promise<Pick<Verification, "problems" | "warnings">> {
  const problems: Problem[] = [];
  const valid: FileEntry[] = [];
  let checkedBytes = 0;
  const check = async (entry: FileEntry) => ({ entry, problem: await checkFile(store, entry, manifest, pool) });
  for await (const { entry, problem } of mapAhead(manifest.files, pool.size, check)) {
    if (problem) problems.push({ file: entry.path, problem });
    else valid.push(entry);
    checkedBytes += entry.bytes;
    onProgress?.(checkedBytes);
  }
  if (["changesets", "edits"].includes(manifest.table))
    problems.push(...(await checkIds(store, manifest, valid, pool)));
  if (manifest.rows !== manifest.files.reduce((sum, { rows }) => sum + rows, 0)) {
    problems.push({ file: MANIFEST_FILE, problem: "its count of rows is not the sum of the rows of its files" });
  }

  const present = new Map<string, StoredFile>();
  for await (const file of listFiles(store)) present.set(file.path, file);
  // A publisher may leave these out: only a reader of a listing needs the first, and the second has user names.
  const expected = store.remote?.isStatic ? [] : [SUCCESS_FILE, ...(manifest.skipped > 0 ? [REJECTED_FILE] : [])];
  for (const file of expected) {
    if (!present.has(file)) problems.push({ file, problem: "it is missing" });
  }
  for (const path of pathsOf(manifest)) present.delete(path);
  const visible: string[] = [];
  for (const [file, stored] of [...present].sort(([a], [b]) => compareText(a, b))) {
    const isVisible = !/(^|\/)[._]/.test(file);
    if (/\.parquet$|(^|\/)part-[^/]*$/i.test(file) || (isVisible && (await isParquet(store, stored))))
      problems.push({ file, problem: "it is stray: the manifest does not list it" });
    else if (isVisible) visible.push(file);
  }
  const { warnings } = await dataWarnings(store, { ...manifest, files: valid }, signal);
  if (visible.length > 0)
    warnings.push(`Spark would try to read these other files in the folder: ${listSome(visible)}`);
  return { problems, warnings };
}

/** Hive's files have no extension. Opening a pipe would wait for ever, so only plain files are tried. */
async function isParquet(store: Store, file: StoredFile): Promise<boolean> {
  try {
    return file.isFile && (await readFooter(rangedFile(store, file))) !== undefined;
  } catch (error) {
    if (hasCode(error, "unavailable")) throw error;
    return false;
  }
}

/** The result for a folder whose manifest cannot be read. */
export function unverifiable(problem: string): Verification {
  return { ok: false, rows: 0, files: 0, timestamp: null, problems: [{ file: MANIFEST_FILE, problem }], warnings: [] };
}

async function checkFile(
  store: Store,
  entry: FileEntry,
  { columns }: Manifest,
  pool: ChangesetPool,
): Promise<string | undefined> {
  const differs = (what: string, actual: number, expected: number): string =>
    `it has ${formatCount(actual)} ${what}, and the manifest says ${formatCount(expected)}`;
  try {
    const stats = await store.stat(entry.path);
    if (!stats) return "it is missing";
    if (stats.size !== entry.bytes) return differs("bytes", stats.size, entry.bytes);
    const footer = entry.path.endsWith(".parquet") ? await readFooter(rangedFile(store, stats)) : undefined;
    if ((await checksumOf(store, entry.path, pool)) !== entry.sha256) return "its checksum does not match the manifest";
    if (!footer) return undefined;
    const rows = footer.row_groups.reduce((sum, group) => sum + group.num_rows, 0);
    const wrongCount = [rows, footer.num_rows].find((count) => count !== entry.rows);
    if (wrongCount !== undefined) return differs("rows", wrongCount, entry.rows);
    return hasFields(footer, columns) ? undefined : "its columns do not match the manifest";
  } catch (error) {
    // An outage, or a worker that died, says nothing about the file.
    if (hasCode(error, "unavailable") || hasCode(error, "failed")) throw error;
    return hasCode(error, "dataset") ? error.details.problem : `it cannot be read: ${reasonOf(error)}`;
  }
}

function checkAge(manifest: Manifest, maxSeconds: number): Problem[] {
  // A `records` dataset has no data time, so the time of writing is used.
  const time = manifest.table === "records" ? manifest.writtenAt : dataTimeOf(manifest);
  if (!time) return [{ file: MANIFEST_FILE, problem: "the age of the data is not known: its input had no timestamp" }];
  const seconds = (Date.now() - Date.parse(time)) / 1000;
  if (-seconds > CLOCK_ERROR_SECONDS)
    return [{ file: MANIFEST_FILE, problem: `the age of the data is not known: its time, ${time}, is in the future` }];
  const problem = `the data is stale: it is from ${time}, ${formatDuration(seconds)} ago, which is older than --max-age`;
  return seconds > maxSeconds ? [{ file: MANIFEST_FILE, problem }] : [];
}
