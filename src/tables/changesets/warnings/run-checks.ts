// Counts the rows that each check finds. It reads only each file's footer, and the column chunks that a check needs.
import { hasCode, systemCode } from "../../../base/errors.js";
import { mapAhead } from "../../../base/pool.js";
import type { FileEntry } from "../../../dataset/manifest.js";
import { rangedFile, type Store } from "../../../storage/store.js";
import { type RowGroupReader, rowGroupsOf } from "./row-group-reader.js";

export const MAX_EXAMPLES = 5;
/** Each request to a bucket is slow, but many can run concurrently. */
const CONCURRENT_FILES = 16;

/** Returns the numbers of the rows that have the problem, in ascending order. */
export type Check = (group: RowGroupReader) => Promise<number[]>;

export interface Finding {
  count: number;
  /** The ids of the first few rows, in the order of the files. */
  ids: bigint[];
}

export function joined(a: Finding, b: Finding): Finding {
  return { count: a.count + b.count, ids: [...a.ids, ...b.ids].slice(0, MAX_EXAMPLES) };
}

export async function runChecks(
  store: Store,
  files: readonly FileEntry[],
  checks: readonly Check[],
  signal?: AbortSignal,
): Promise<{ findings: Finding[]; unreadable: string[] }> {
  const noFindings = (): Finding[] => checks.map(() => ({ count: 0, ids: [] }));
  const findings = noFindings();
  const unreadable: string[] = [];

  async function scanFile({ path, bytes }: FileEntry): Promise<Finding[]> {
    const found = noFindings();
    for (const group of await rowGroupsOf(rangedFile(store, { path, size: bytes }))) {
      signal?.throwIfAborted();
      for (const [index, check] of checks.entries()) {
        const rows = await check(group);
        found[index].count += rows.length;
        const wanted = rows.slice(0, Math.max(0, MAX_EXAMPLES - findings[index].ids.length - found[index].ids.length));
        if (wanted.length > 0) found[index].ids.push(...(await group.int64s("id", wanted)));
      }
    }
    return found;
  }
  const attempt = async (entry: FileEntry) => ({ ...entry, found: await scanFile(entry).catch(ignoreDamage) });

  for await (const { path, found } of mapAhead(files, CONCURRENT_FILES, attempt)) {
    if (!found) unreadable.push(path);
    for (const [index, more] of found?.entries() ?? []) findings[index] = joined(findings[index], more);
  }
  return { findings, unreadable };
}

/** `verify` reports damaged files, so they are ignored here. Statistics that are too short count as damage. */
function ignoreDamage(error: unknown): undefined {
  if (hasCode(error, "dataset") || /^E[A-Z]+$|^ERR_(BUFFER_)?OUT_OF/.test(systemCode(error) ?? "")) return undefined;
  throw error;
}
