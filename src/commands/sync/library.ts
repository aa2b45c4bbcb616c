import type { SyncOptions, SyncSummary } from "./api-types.js";

/**
 * Does whatever is due to keep the dataset in `folder` current: builds it from the dump, follows the feed, or
 * rebuilds it from a newer dump. If it fails or is aborted, the data is never older than it was.
 */
export async function sync(folder: string, options: SyncOptions = {}): Promise<SyncSummary> {
  // Loaded only here, so that a program that converts does not spend time loading it.
  const [{ parseSettings }, { syncOnce }] = await Promise.all([import("./options.js"), import("./sync.js")]);
  const outcome = await syncOnce(folder, await parseSettings(options), false);
  if ("error" in outcome) throw outcome.error;
  return outcome.summary;
}
