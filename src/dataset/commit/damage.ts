// Checks that the files in a store match its manifest.
import { OsmChangesetsError } from "../../base/errors.js";
import { formatCount, listSome } from "../../base/text.js";
import { inLanes } from "../../storage/lanes.js";
import { sha256OfFile } from "../../storage/sha256.js";
import { lanesOf, type Store } from "../../storage/store.js";
import { REJECTED_FILE, SUCCESS_FILE } from "../layout.js";
import type { Manifest } from "../manifest.js";
import type { MergePool } from "../writing/merge-tasks.js";

export interface ExpectedFile {
  path: string;
  /** Any size is accepted if this is absent. */
  bytes?: number;
}

export interface DamagedFile {
  path: string;
  /** Continues a sentence that starts with the path. */
  problem: string;
}

export interface Health {
  damaged: DamagedFile[];
  hasSuccessFile: boolean;
}

/** Needs only one listing, unless `_SUCCESS` is missing. */
export async function checkHealth(store: Store, { files, skipped }: Manifest): Promise<Health> {
  const others = [SUCCESS_FILE, ...(skipped > 0 ? [REJECTED_FILE] : [])].map((path) => ({ path }));
  const found = await compareSizes(store, "", [...files, ...others]);
  const damaged = found.filter(({ path }) => path !== SUCCESS_FILE);
  const hasSuccessFile = damaged.length === found.length;
  // A commit that could not be finished may have replaced some files by others of the same size.
  if (!hasSuccessFile && damaged.length === 0)
    await inLanes(files, lanesOf(store), async ({ path, sha256 }) => {
      if ((await checksumOf(store, path)) !== sha256) damaged.push({ path, problem: "has the wrong checksum" });
    });
  return { damaged, hasSuccessFile };
}

/** The SHA-256 of a file. A local file is read on a worker if there is a pool. */
export async function checksumOf(store: Store, path: string, pool?: MergePool): Promise<string> {
  if (store.remote) return store.remote.sha256(path);
  const copy = await store.localCopy(path);
  return (pool?.run("sha256OfFile", copy.path) ?? sha256OfFile(copy.path)).finally(copy.release);
}

/** Returns those of `files` that are missing or have another size, in their order. All must be below `prefix`. */
export async function compareSizes(store: Store, prefix: string, files: ExpectedFile[]): Promise<DamagedFile[]> {
  if (files.length === 0) return [];
  const sizes = new Map<string, number | undefined>();
  for await (const { path, size } of store.list(prefix)) sizes.set(path, size);
  const differs = ({ path, bytes }: ExpectedFile): boolean =>
    sizes.get(path) === undefined || (bytes !== undefined && sizes.get(path) !== bytes);
  // A listing skips what it cannot read. Asking for the file itself gives the error instead.
  await inLanes(files.filter(differs), lanesOf(store), async ({ path }) =>
    sizes.set(path, (await store.stat(path))?.size),
  );
  return files.filter(differs).map(({ path, bytes = 0 }) => {
    const size = sizes.get(path);
    const problem =
      size === undefined ? "is missing" : `has ${formatCount(size)} bytes instead of ${formatCount(bytes)}`;
    return { path, problem };
  });
}

export function describeDamage(damaged: readonly DamagedFile[]): string {
  const problems = damaged.map(({ path, problem }) => `${path} ${problem}`);
  return listSome(problems, 3);
}

export function damageError(damaged: readonly DamagedFile[]): OsmChangesetsError {
  const paths = damaged.map(({ path }) => path);
  return new OsmChangesetsError({ code: "dataset", isDamage: true, problem: describeDamage(damaged), paths });
}

const REBUILD_ADVICE = "Restore it from a backup, convert a new dump, or run `osm-changesets sync`, which rebuilds it.";

export function expectUndamaged(store: Store, { damaged }: Health, advice = REBUILD_ADVICE): void {
  if (damaged.length === 0) return;
  const problem = `the dataset in ${store.label} is damaged: ${describeDamage(damaged)}`;
  throw new OsmChangesetsError({ ...damageError(damaged).details, problem, advice });
}
