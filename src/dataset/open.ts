// A dataset, for commands that only read it.
import { stat } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { failure, hasCode, ignoreMissing } from "../base/errors.js";
import { hasJournal, settleStage } from "./journal.js";
import { expectNoLinks, MANIFEST_FILE, shardsPath, WORK_FOLDER, workPath } from "./layout.js";
import { Lock } from "./lock.js";
import { type Manifest, readManifest } from "./manifest.js";
import { asDatasetError } from "./transaction.js";

/** A living writer's commit is a few renames. */
const COMMIT_WAIT_MILLIS = 10_000;

export async function openDataset(folder: string): Promise<Manifest> {
  try {
    if (await stat(workPath(folder)).catch(ignoreMissing)) await settleLeftovers(folder);
    const manifest = await readManifest(folder);
    if (!manifest) throw await noDataset(folder);
    for (const { path } of manifest.files) await expectNoLinks(folder, path);
    return manifest;
  } catch (error) {
    throw asDatasetError(error, folder, "read");
  }
}

export async function noDataset(folder: string): Promise<Error> {
  const why = (await stat(folder).catch(ignoreMissing)) ? `it has no ${MANIFEST_FILE}` : "there is no such folder";
  const advice = (await stat(shardsPath(folder)).catch(ignoreMissing))
    ? "It has shards: join them with `osm-changesets merge-shards`."
    : "Give a folder that `osm-changesets convert`, `elements` or `records` wrote.";
  return failure("dataset", `${folder} is not a dataset: ${why}`, advice);
}

/** Finishes a dead writer's commit. A writer at work, or a folder that we may not write to, matters only during a commit. */
async function settleLeftovers(folder: string): Promise<void> {
  await expectNoLinks(folder, `${WORK_FOLDER}/locks/any`);
  for (const deadline = Date.now() + COMMIT_WAIT_MILLIS; ; await sleep(100)) {
    let lock: Lock | undefined;
    try {
      lock = await Lock.acquire(folder, "a reader, tidying up", 1);
      return await settleStage(folder);
    } catch (error) {
      if (!(await hasJournal(folder))) return;
      if (!hasCode(error, "locked") || Date.now() > deadline)
        throw asDatasetError(error, folder, "finish the commit in");
    } finally {
      await lock?.release();
    }
  }
}
