// A dataset as one commit left it, under local paths that later commits do not touch.
//
// A commit changes files only between writing its journal and removing it. So if the committed manifest is
// the same after the files were pinned as before, they belong to that manifest. If not, we start again.
// A bucket's files are copied, and their checksums show which commit they belong to.
import { resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { failure, hasCode } from "../../base/errors.js";
import type { Manifest } from "../../dataset/manifest.js";
import { type Committed, openCommitted, placesOf, readCommitted } from "../../dataset/open.js";
import { asDatasetError } from "../../storage/errors.js";
import { withStore } from "../../storage/open-store.js";
import type { SourceOptions } from "../../storage/source.js";
import type { RemoteStore, Store } from "../../storage/store.js";
import { Cache, type WatchFetch } from "./cache.js";
import { pinFiles } from "./pins.js";

export interface SnapshotOptions extends SourceOptions {
  quiet?: boolean;
  watchFetch?: WatchFetch;
}

export interface Snapshot {
  manifest: Manifest;
  /** For each of the manifest's files, in its order: where to read it, and what to call it. */
  files: { path: string; label: string }[];
  /** Fails if files of two commits may have been read, which can happen only if files cannot be pinned. */
  confirm(): Promise<void>;
  release(): Promise<void>;
}

export function takeSnapshot(location: string, options: SnapshotOptions): Promise<Snapshot> {
  // The encryption options are for the output, not for the dataset.
  return withStore(location, { ...options, sse: undefined, sseKmsKeyId: undefined }, async (store) => {
    try {
      while (true) {
        options.signal?.throwIfAborted();
        const committed = await openCommitted(store);
        if ((committed.manifest.options.format ?? "parquet") !== "parquet")
          throw failure("dataset", `${store.label} is not in Parquet, and cannot be queried`);
        const snapshot = await (store.remote ? fromBucket(store, committed, options) : fromFolder(store, committed));
        if (snapshot) return snapshot;
      }
    } catch (error) {
      options.signal?.throwIfAborted();
      throw asDatasetError(error, store.label, "read");
    }
  });
}

async function fromFolder(store: Store, committed: Committed): Promise<Snapshot | undefined> {
  const { manifest } = committed;
  const places = manifest.files.map(({ path }) =>
    placesOf(committed, path).map((place) => resolve(store.labelOf(place))),
  );
  const { paths, isStable, release } = await pinFiles(manifest.files, places);
  let snapshot: Snapshot | undefined;
  try {
    if (!isDeepStrictEqual(await latestManifest(store), manifest)) return undefined;
    const confirm = async (): Promise<void> => {
      if (isStable || isDeepStrictEqual((await latestManifest(store))?.files, manifest.files)) return;
      const advice = "Run it again. To prevent this, raise `ulimit -n`, or set TMPDIR to a folder on the same disk.";
      throw failure("locked", `${store.label} changed while the query ran, so its result is not valid`, advice);
    };
    snapshot = { manifest, files: labelled(store, manifest, paths), confirm, release };
    return snapshot;
  } finally {
    if (!snapshot) await release();
  }
}

async function fromBucket(
  store: RemoteStore,
  committed: Committed,
  options: SnapshotOptions,
): Promise<Snapshot | undefined> {
  const { manifest } = committed;
  const cache = new Cache(store);
  // First, or a dataset that was rebuilt would need twice the disk space.
  await cache.keepOnly(manifest.files).catch(() => {});
  try {
    await cache.fill(committed, options.watchFetch);
  } catch (error) {
    if (hasCode(error, "dataset") && !isDeepStrictEqual(await latestManifest(store), manifest)) return undefined;
    throw error;
  }
  const { paths, release } = await pinFiles(
    manifest.files,
    manifest.files.map((entry) => [cache.pathOf(entry)]),
  );
  // A query of another commit has removed some of the files from the cache.
  if (paths.includes(undefined)) return release().then(() => undefined);
  return { manifest, files: labelled(store, manifest, paths), confirm: async () => {}, release };
}

async function latestManifest(store: Store): Promise<Manifest | undefined> {
  return (await readCommitted(store))?.manifest;
}

function labelled(store: Store, { files }: Manifest, paths: (string | undefined)[]): Snapshot["files"] {
  return files.map((file, index) => {
    const [path, label] = [paths[index], store.labelOf(file.path)];
    if (path !== undefined) return { path, label };
    throw failure("dataset", `${label} is missing`, "`osm-changesets verify` lists all damaged or missing files.");
  });
}
