// Opens a dataset for commands that only read it.
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { hasCode, OsmChangesetsError, withAdvice } from "../base/errors.js";
import { asDatasetError } from "../storage/errors.js";
import { Backoff } from "../storage/retry/backoff.js";
import type { SourceOptions } from "../storage/source.js";
import type { Store } from "../storage/store.js";
import { hasJournal, readJournal } from "./commit/journal.js";
import { RefusedCommit } from "./commit/proof.js";
import { settleStage } from "./commit/replay.js";
import { MANIFEST_FILE, SHARDS, STAGE } from "./layout.js";
import { type Lock, lockedBy, SILENCE_MILLIS } from "./lock/holder.js";
import { acquireLock, peekAtLock } from "./lock/lock.js";
import { type Manifest, parseManifest, readManifest } from "./manifest.js";

/**
 * How long to wait for another writer's commit. In a folder, that is a few renames. In a bucket, every new file is
 * copied, or a lease has to expire.
 */
const COMMIT_WAIT_MILLIS = { folder: 10_000, bucket: SILENCE_MILLIS + 30_000 };
const UNFINISHED = "A commit is unfinished, and the next command with write permission will finish it.";

/** The dataset as of the last commit whose journal was written, whether or not that commit has finished. */
export interface Committed {
  manifest: Manifest;
  /** The paths of the new files in the stage, if the commit is unfinished. */
  staged: ReadonlyMap<string, string>;
}

/** Waits for a commit that is in progress, so that each file is at the path that the manifest lists. */
export async function openDataset(store: Store, signal?: AbortSignal): Promise<Manifest> {
  try {
    const deadline = Date.now() + COMMIT_WAIT_MILLIS[store.remote ? "bucket" : "folder"];
    for (let pause = 50; ; pause = Math.min(2 * pause, 2000)) {
      const obstacle = await cleanUp(store);
      if (!obstacle || !(await hasJournal(store))) break;
      if (!hasCode(obstacle, "locked") || Date.now() > deadline)
        throw withAdvice(asDatasetError(obstacle, store.label, "finish the commit in"), UNFINISHED);
      await sleep(pause, undefined, { signal }).catch(() => signal?.throwIfAborted());
    }
    return await checked(store, await readManifest(store));
  } catch (error) {
    throw asDatasetError(error, store.label, "read");
  }
}

/** Does not wait for a writer, and needs no write permission. */
export async function openCommitted(store: Store): Promise<Committed> {
  await cleanUp(store);
  const committed = await readCommitted(store);
  return { manifest: await checked(store, committed?.manifest), staged: committed?.staged ?? new Map() };
}

/**
 * Whether another commit explains a file that does not match `manifest`. A web host shows new files a little before
 * their manifest, so there the manifest is read again as a failed request would be.
 */
export async function isSuperseded(
  store: Store,
  manifest: Manifest,
  { retries, signal }: SourceOptions,
): Promise<boolean> {
  const backoff = new Backoff(store.label, { retries: store.remote?.isStatic ? retries : 0, signal });
  while (isDeepStrictEqual((await readCommitted(store))?.manifest, manifest)) {
    if (!(await backoff.pause())) return false;
  }
  return true;
}

export async function readCommitted(store: Store): Promise<Committed | undefined> {
  const journal = await readJournal(store);
  const stagedManifest = journal && (await store.readWhole(`${STAGE}/${journal.manifest}`));
  // The manifest is moved after all the files.
  const moves = stagedManifest ? journal.moves : [];
  const manifest = stagedManifest
    ? parseManifest(stagedManifest.toString(), store.labelOf(MANIFEST_FILE))
    : await readManifest(store);
  return manifest && { manifest, staged: new Map(moves.map(({ from, to }) => [to, `${STAGE}/${from}`])) };
}

/** The paths at which to look for a file, in this order, because a commit may move it at any moment. */
export function placesOf({ staged }: Committed, path: string): string[] {
  const inStage = staged.get(path);
  return inStage === undefined ? [path] : [inStage, path];
}

async function checked(store: Store, manifest: Manifest | undefined): Promise<Manifest> {
  if (!manifest) throw await noDataset(store);
  for (const { path } of manifest.files) await store.expectContained(path);
  return manifest;
}

/** The location has no dataset at all, as opposed to a damaged one. */
export class NoDataset extends OsmChangesetsError {}

export async function noDataset(store: Store): Promise<Error> {
  const why =
    store.remote?.isStatic || (await store.has(""))
      ? `it has no ${MANIFEST_FILE}`
      : `there is ${store.remote ? "nothing below that prefix" : "no such folder"}`;
  const advice = (await store.has(SHARDS))
    ? "It has shards: join them with `osm-changesets merge-shards`."
    : "Pass a folder that was written by `osm-changesets convert`, `elements` or `records`.";
  return new NoDataset({ code: "dataset", problem: `${store.label} is not a dataset: ${why}`, advice });
}

/** Finishes a dead writer's commit, and removes what it left. Returns the error that prevented this, if any. */
async function cleanUp(store: Store): Promise<unknown> {
  const traces = await peekAtLock(store);
  if (!traces) return undefined;
  if (traces.rival) return lockedBy(store, traces.rival);
  let lock: Lock | undefined;
  try {
    lock = await acquireLock(store, "a reader, cleaning up", 1);
    await settleStage(store, lock);
    return undefined;
  } catch (error) {
    // The journal is gone now, so no later command could report this.
    if (error instanceof RefusedCommit) throw error;
    return error;
  } finally {
    await lock?.release();
  }
}
