import { sha256OfFile } from "../../storage/sha256.js";
import type { Store } from "../../storage/store.js";
import type { MergePool } from "../writing/merge-tasks.js";

/** The SHA-256 of a file. A local file is read on a worker if there is a pool. The promise may be left unawaited. */
export function checksumOf(store: Store, path: string, pool?: MergePool): Promise<string> {
  const ofLocalFile = async (file: string): Promise<string> => pool?.run("sha256OfFile", file) ?? sha256OfFile(file);
  const checksum =
    store.remote?.sha256(path) ?? store.localCopy(path).then((copy) => ofLocalFile(copy.path).finally(copy.release));
  checksum.catch(() => {});
  return checksum;
}
