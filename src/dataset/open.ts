// A dataset, for commands that only read it.
import { setTimeout as sleep } from "node:timers/promises";
import { failure, hasCode } from "../base/errors.js";
import { asDatasetError } from "../storage/faults.js";
import type { Store } from "../storage/store.js";
import { hasJournal, readJournal, settleStage } from "./journal.js";
import { LOCKS, MANIFEST_FILE, SHARDS, STAGE, WORK_FOLDER } from "./layout.js";
import { expectUnlocked, Lock } from "./lock.js";
import { type Manifest, readManifest } from "./manifest.js";

/** A living writer's commit is a few renames in a folder, but in a bucket it copies every new file. */
const COMMIT_WAIT_MILLIS = 600_000;

/** The dataset as of the last commit that is certain, finished or not. */
export interface Committed {
  manifest: Manifest;
  /** Where the files lay in the stage, if the commit is unfinished. */
  staged: ReadonlyMap<string, string>;
}

/** Waits for a commit that is under way, so that each file is at the path that the manifest gives. */
export async function openDataset(store: Store): Promise<Manifest> {
  try {
    const deadline = Date.now() + COMMIT_WAIT_MILLIS;
    for (let pause = 50; ; pause = Math.min(2 * pause, 2000)) {
      const obstacle = await tidyUp(store);
      if (!obstacle || !(await hasJournal(store))) break;
      if (!hasCode(obstacle, "locked") || Date.now() > deadline)
        throw asDatasetError(obstacle, store.label, "finish the commit in");
      await sleep(pause);
    }
    return await checked(store, await readManifest(store));
  } catch (error) {
    throw asDatasetError(error, store.label, "read");
  }
}

/** Waits for nobody, and needs no right to write. */
export async function openCommitted(store: Store): Promise<Committed> {
  await tidyUp(store);
  const committed = await readCommitted(store);
  return { manifest: await checked(store, committed?.manifest), staged: committed?.staged ?? new Map() };
}

export async function readCommitted(store: Store): Promise<Committed | undefined> {
  const journal = await readJournal(store);
  const stagedManifest = journal && (await store.readWhole(`${STAGE}/${journal.manifest}`));
  // The manifest is moved after all the files.
  const moves = stagedManifest ? journal.moves : [];
  const manifest = await readManifest(stagedManifest ? standIn(store, stagedManifest) : store);
  return manifest && { manifest, staged: new Map(moves.map(({ from, to }) => [to, `${STAGE}/${from}`])) };
}

/** Where to look for a file, in this order: it may be moved at any moment. */
export function placesOf({ staged }: Committed, path: string): string[] {
  const inStage = staged.get(path);
  return inStage === undefined ? [path] : [inStage, path];
}

function standIn(store: Store, manifest: Buffer): Store {
  return Object.create(store, { readWhole: { value: async () => manifest } });
}

async function checked(store: Store, manifest: Manifest | undefined): Promise<Manifest> {
  if (!manifest) throw await noDataset(store);
  for (const { path } of manifest.files) await store.expectContained(path);
  return manifest;
}

export async function noDataset(store: Store): Promise<Error> {
  const why = (await store.has("")) ? `it has no ${MANIFEST_FILE}` : "there is no such folder";
  const advice = (await store.has(SHARDS))
    ? "It has shards: join them with `osm-changesets merge-shards`."
    : "Give a folder that `osm-changesets convert`, `elements` or `records` wrote.";
  return failure("dataset", `${store.label} is not a dataset: ${why}`, advice);
}

/** Finishes a dead writer's commit, and clears what it left. Returns what stood in the way, if anything did. */
async function tidyUp(store: Store): Promise<unknown> {
  if (!(await store.has(WORK_FOLDER))) return undefined;
  await store.expectContained(`${LOCKS}/any`);
  let lock: Lock | undefined;
  try {
    await expectUnlocked(store);
    lock = await Lock.acquire(store, "a reader, tidying up", 1);
    await settleStage(store);
    return undefined;
  } catch (error) {
    return error;
  } finally {
    await lock?.release();
  }
}
