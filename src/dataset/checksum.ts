import type { Store } from "../storage/store.js";
import type { MergePool } from "./merge-tasks.js";

/** The SHA-256 of a file, taken on a worker or as it is downloaded. The promise may be left unawaited. */
export function checksumOf(store: Store, path: string, pool: MergePool): Promise<string> {
  const checksum =
    store.remote?.sha256(path) ??
    store.localCopy(path).then((copy) => pool.run("sha256OfFile", copy.path).finally(copy.release));
  checksum.catch(() => {});
  return checksum;
}
