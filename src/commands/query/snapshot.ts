// A dataset as one commit left it, under local paths that later commits do not touch.
//
// A commit changes files only between writing its journal and removing it. So if the committed manifest is
// the same after the files were pinned as before, they are that manifest's. If it is not, we start again.
import { isDeepStrictEqual } from "node:util";
import { failure } from "../../base/errors.js";
import type { Manifest } from "../../dataset/manifest.js";
import { openCommitted, readCommitted } from "../../dataset/open.js";
import { asDatasetError } from "../../storage/faults.js";
import { withStore } from "../../storage/open-store.js";
import type { SourceOptions } from "../../storage/source.js";
import type { Store } from "../../storage/store.js";
import { pinFiles } from "./pins.js";

export interface SnapshotOptions extends SourceOptions {
  quiet?: boolean;
}

export interface Snapshot {
  manifest: Manifest;
  /** For each of the manifest's files, in its order: where to read it, and what to call it. */
  files: { path: string; label: string }[];
  /** Fails if what was read may have been a mix, which can happen only where no file can be pinned. */
  confirm(): Promise<void>;
  release(): Promise<void>;
}

export function takeSnapshot(location: string, options: SnapshotOptions): Promise<Snapshot> {
  return withStore(location, options, async (store) => {
    try {
      while (true) {
        options.signal?.throwIfAborted();
        const snapshot = await attempt(store);
        if (snapshot) return snapshot;
      }
    } catch (error) {
      options.signal?.throwIfAborted();
      throw asDatasetError(error, store.label, "read");
    }
  });
}

async function attempt(store: Store): Promise<Snapshot | undefined> {
  const committed = await openCommitted(store);
  const { manifest } = committed;
  if ((manifest.options.format ?? "parquet") !== "parquet")
    throw failure("dataset", `${store.label} is not in Parquet, and cannot be queried`);
  const isCurrent = async (): Promise<boolean> => isDeepStrictEqual((await readCommitted(store))?.manifest, manifest);

  const { paths, isStable, release } = await pinFiles(store, committed);
  let snapshot: Snapshot | undefined;
  try {
    if (!(await isCurrent())) return undefined;
    const files = manifest.files.map((file, index) => {
      const [path, label] = [paths[index], store.labelOf(file.path)];
      if (path !== undefined) return { path, label };
      throw failure("dataset", `${label} is missing`, "`osm-changesets verify` names all that is at fault.");
    });
    const confirm = async (): Promise<void> => {
      if (isStable || ((await isCurrent()) && committed.staged.size === 0)) return;
      const advice = "Run it again. To prevent this, raise `ulimit -n`, or set TMPDIR to a folder on the same disk.";
      throw failure("locked", `${store.label} changed while the query ran, so its result is void`, advice);
    };
    snapshot = { manifest, files, confirm, release };
    return snapshot;
  } finally {
    if (!snapshot) await release();
  }
}
