import { stat } from "node:fs/promises";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { hasCode, ignoreMissing, reasonOf } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import { mapAhead } from "../../base/pool.js";
import { formatCount, formatDuration, listSome } from "../../base/text.js";
import { MANIFEST_FILE, REJECTED_FILE, SUCCESS_FILE } from "../../dataset/layout.js";
import { dataTimeOf, type FileEntry, type Manifest } from "../../dataset/manifest.js";
import { openDataset } from "../../dataset/open.js";
import { listFiles, pathsOf } from "../../dataset/ownership.js";
import { readFooter, topLevelNames } from "../../formats/parquet/footer.js";
import { threadsSchema } from "../../pipeline/options.js";
import { type ChangesetPool, createPool } from "../../tables/changesets/pool.js";
import { checkIds } from "./ids.js";

const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };
const ATTEMPTS = 3;

const optionsSchema = z.object({
  maxAge: z
    .string()
    .regex(/^\d+(\.\d+)?[smhdw]$/, "expected a number and one of s, m, h, d, w, such as 2d")
    .transform((text) => Number.parseFloat(text) * UNIT_SECONDS[text.slice(-1)])
    .optional(),
  threads: threadsSchema,
  signal: z.instanceof(AbortSignal).optional(),
});

export type VerifyOptions = z.input<typeof optionsSchema>;

export interface Problem {
  /** From the dataset's folder. */
  file: string;
  problem: string;
}

export interface Verification {
  ok: boolean;
  rows: number;
  files: number;
  timestamp: string | null;
  problems: Problem[];
  warnings: string[];
}

export async function verify(folder: string, given: VerifyOptions): Promise<Verification> {
  const { maxAge, threads, signal } = parseOptions(optionsSchema, given);
  const pool = createPool(threads, signal);
  try {
    for (let attempt = 1; ; attempt++) {
      const manifest = await openDataset(folder);
      const { problems, warnings } = await checkFolder(folder, manifest, pool);
      signal?.throwIfAborted();
      // No lock is held, so that monitoring never holds up an update. One that commits meanwhile is no fault.
      if (problems.length > 0 && attempt < ATTEMPTS && !isDeepStrictEqual(manifest, await openDataset(folder)))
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

async function checkFolder(
  folder: string,
  manifest: Manifest,
  pool: ChangesetPool,
): Promise<Pick<Verification, "problems" | "warnings">> {
  const problems: Problem[] = [];
  const sound: FileEntry[] = [];
  const check = async (entry: FileEntry) => ({ entry, problem: await checkFile(folder, entry, manifest, pool) });
  for await (const { entry, problem } of mapAhead(manifest.files, pool.size, check)) {
    if (problem) problems.push({ file: entry.path, problem });
    else sound.push(entry);
  }
  if (manifest.table === "changesets") problems.push(...(await checkIds(folder, manifest, sound, pool)));
  if (manifest.rows !== manifest.files.reduce((sum, { rows }) => sum + rows, 0)) {
    problems.push({ file: MANIFEST_FILE, problem: "its count of rows is not the sum of its files'" });
  }

  const present = new Set<string>();
  for await (const path of listFiles(folder)) present.add(path);
  for (const file of [SUCCESS_FILE, ...(manifest.skipped > 0 ? [REJECTED_FILE] : [])]) {
    if (!present.has(file)) problems.push({ file, problem: "it is missing" });
  }
  for (const path of pathsOf(manifest)) present.delete(path);
  const visible: string[] = [];
  for (const file of [...present].sort()) {
    const isVisible = !/(^|\/)[._]/.test(file);
    if (/\.parquet$|(^|\/)part-[^/]*$/i.test(file) || (isVisible && (await isParquet(join(folder, file)))))
      problems.push({ file, problem: "it is stray: the manifest does not list it" });
    else if (isVisible) visible.push(file);
  }
  const warnings =
    visible.length > 0 ? [`Spark would try to read these other files in the folder: ${listSome(visible)}`] : [];
  return { problems, warnings };
}

/** Hive's files have no extension. Opening a pipe would wait for ever, so only plain files are tried. */
async function isParquet(path: string): Promise<boolean> {
  try {
    return (await stat(path)).isFile() && (await readFooter(path)) !== undefined;
  } catch {
    return false;
  }
}

/** The result for a folder whose manifest cannot be read. */
export function unverifiable(problem: string): Verification {
  return { ok: false, rows: 0, files: 0, timestamp: null, problems: [{ file: MANIFEST_FILE, problem }], warnings: [] };
}

async function checkFile(
  folder: string,
  entry: FileEntry,
  { columns }: Manifest,
  pool: ChangesetPool,
): Promise<string | undefined> {
  const path = join(folder, entry.path);
  const differs = (what: string, actual: number, expected: number): string =>
    `it has ${formatCount(actual)} ${what}, and the manifest says ${formatCount(expected)}`;
  try {
    const stats = await stat(path).catch(ignoreMissing);
    if (!stats) return "it is missing";
    if (stats.size !== entry.bytes) return differs("bytes", stats.size, entry.bytes);
    const footer = entry.path.endsWith(".parquet") ? await readFooter(path) : undefined;
    if ((await pool.run("sha256OfFile", path)) !== entry.sha256) return "its checksum is not the manifest's";
    if (!footer) return undefined;
    const rows = footer.row_groups.reduce((sum, group) => sum + group.num_rows, 0);
    const wrongCount = [rows, footer.num_rows].find((count) => count !== entry.rows);
    if (wrongCount !== undefined) return differs("rows", wrongCount, entry.rows);
    return isDeepStrictEqual(
      topLevelNames(footer),
      columns.map(({ name }) => name),
    )
      ? undefined
      : "its columns are not the manifest's";
  } catch (error) {
    return hasCode(error, "dataset") ? error.details.problem : `it cannot be read: ${reasonOf(error)}`;
  }
}

function checkAge(manifest: Manifest, maxSeconds: number): Problem[] {
  // Other XML has no time of its own.
  const time = manifest.table === "records" ? manifest.writtenAt : dataTimeOf(manifest);
  if (!time) return [{ file: MANIFEST_FILE, problem: "the age of the data is not known: its input had no timestamp" }];
  const seconds = (Date.now() - Date.parse(time)) / 1000;
  const problem = `the data is stale: it is from ${time}, ${formatDuration(seconds)} ago, which is older than --max-age`;
  return seconds > maxSeconds ? [{ file: MANIFEST_FILE, problem }] : [];
}
