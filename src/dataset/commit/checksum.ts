import { sha256OfFile } from "../../storage/sha256.js";
import type { Store } from "../../storage/store.js";
import type { MergePool } from "../writing/merge-tasks.js";

/** The SHA-256 of a file. A local file is read on a worker if there is a pool. */
export async function checksumOf(store: Store, path: string, pool?: MergePool): Promise<string> {
  if (store.remote) return store.remote.sha256(path);
  const copy = await store.localCopy(path);
  return (pool?.run("sha256OfFile", copy.path) ?? sha256OfFile(copy.path)).finally(copy.release);
}
