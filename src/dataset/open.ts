// A dataset, for commands that only read it.
import { setTimeout as sleep } from "node:timers/promises";
import { failure, hasCode } from "../base/errors.js";
import { asDatasetError } from "../storage/faults.js";
import type { Store } from "../storage/store.js";
import { hasJournal, settleStage } from "./journal.js";
import { LOCKS, MANIFEST_FILE, SHARDS, WORK_FOLDER } from "./layout.js";
import { Lock } from "./lock.js";
import { type Manifest, readManifest } from "./manifest.js";

/** A living writer's commit is a few renames. */
const COMMIT_WAIT_MILLIS = 10_000;

export async function openDataset(store: Store): Promise<Manifest> {
  try {
    if (await store.has(WORK_FOLDER)) await settleLeftovers(store);
    const manifest = await readManifest(store);
    if (!manifest) throw await noDataset(store);
    for (const { path } of manifest.files) await store.expectContained(path);
    return manifest;
  } catch (error) {
    throw asDatasetError(error, store.label, "read");
  }
}

export async function noDataset(store: Store): Promise<Error> {
  const why = (await store.has("")) ? `it has no ${MANIFEST_FILE}` : "there is no such folder";
  const advice = (await store.has(SHARDS))
    ? "It has shards: join them with `osm-changesets merge-shards`."
    : "Give a folder that `osm-changesets convert`, `elements` or `records` wrote.";
  return failure("dataset", `${store.label} is not a dataset: ${why}`, advice);
}

/** Finishes a dead writer's commit. A writer at work, or a folder that we may not write to, matters only during a commit. */
async function settleLeftovers(store: Store): Promise<void> {
  await store.expectContained(`${LOCKS}/any`);
  for (const deadline = Date.now() + COMMIT_WAIT_MILLIS; ; await sleep(100)) {
    let lock: Lock | undefined;
    try {
      lock = await Lock.acquire(store, "a reader, tidying up", 1);
      return await settleStage(store);
    } catch (error) {
      if (!(await hasJournal(store))) return;
      if (!hasCode(error, "locked") || Date.now() > deadline)
        throw asDatasetError(error, store.label, "finish the commit in");
    } finally {
      await lock?.release();
    }
  }
}
