// A dataset as one commit left it, under local paths that later commits do not touch.
//
// A commit changes files only between writing its journal and removing it. So if the committed manifest is
// the same after the files were pinned as before, they belong to that manifest. If not, we start again.
// Remote files are copied, and their checksums show which commit they belong to.
import { resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { failure, hasCode } from "../../base/errors.js";
import type { FileEntry, Manifest } from "../../dataset/manifest.js";
import { type Committed, isSuperseded, openCommitted, placesOf, readCommitted } from "../../dataset/open.js";
import { mayHaveRows, type Period } from "../../dataset/period.js";
import { withSourceStore } from "../../storage/open-store.js";
import type { SourceOptions } from "../../storage/source.js";
import type { RemoteStore, Store } from "../../storage/store.js";
import { Cache, type WatchFetch } from "./cache.js";
import { pinFiles } from "./pins.js";

/** A publisher may replace a large file more often than it can be downloaded. */
const MAX_DOWNLOADS = 10;

export interface SnapshotOptions extends SourceOptions {
  watchFetch?: WatchFetch;
}

export interface WithPeriod {
  /** Files of changesets that have no rows in this period may be left out. */
  period?: Period;
}

export interface Snapshot {
  manifest: Manifest;
  /** The files, in the manifest's order: where to read each, and what to call it. */
  files: { entry: FileEntry; path: string; label: string }[];
  /** Fails if files of two commits may have been read, which can happen only if files cannot be pinned. */
  confirm(): Promise<void>;
  release(): Promise<void>;
}

export function takeSnapshot(location: string, options: SnapshotOptions & WithPeriod): Promise<Snapshot> {
  return withSourceStore(location, options, async (store) => {
    for (let attempt = 1; !store.remote || attempt <= MAX_DOWNLOADS; attempt++) {
      options.signal?.throwIfAborted();
      const committed = await openCommitted(store);
      if ((committed.manifest.options.format ?? "parquet") !== "parquet")
        throw failure("dataset", `${store.label} is not in Parquet, and cannot be queried`);
      const period = committed.manifest.table === "changesets" ? options.period : undefined;
      const files = committed.manifest.files.filter(({ path }) => !period || mayHaveRows(period, path));
      const snapshot = await (store.remote
        ? fromCache(store, committed, files, { ...options, period })
        : fromFolder(store, committed, files));
      if (snapshot) return snapshot;
    }
    const advice = "Try again later. If the dataset is made with --ids-per-file, a commit replaces much less.";
    throw failure("unavailable", `${store.label} changed during each of ${MAX_DOWNLOADS} downloads`, advice);
  });
}

async function fromFolder(store: Store, committed: Committed, files: FileEntry[]): Promise<Snapshot | undefined> {
  const { manifest } = committed;
  const places = files.map(({ path }) => placesOf(committed, path).map((place) => resolve(store.labelOf(place))));
  const { paths, isStable, release } = await pinFiles(files, places);
  let snapshot: Snapshot | undefined;
  try {
    if (!isDeepStrictEqual(await latestManifest(store), manifest)) return undefined;
    const confirm = async (): Promise<void> => {
      if (isStable || isDeepStrictEqual((await latestManifest(store))?.files, manifest.files)) return;
      const advice = "Run it again. To prevent this, raise `ulimit -n`, or set TMPDIR to a folder on the same disk.";
      throw failure("locked", `${store.label} changed while it was read, so the result is not valid`, advice);
    };
    snapshot = { manifest, files: labelled(store, files, paths), confirm, release };
    return snapshot;
  } finally {
    if (!snapshot) await release();
  }
}

async function fromCache(
  store: RemoteStore,
  committed: Committed,
  candidates: FileEntry[],
  options: SnapshotOptions & WithPeriod,
): Promise<Snapshot | undefined> {
  const { manifest } = committed;
  const cache = new Cache(store, committed);
  // First, or a dataset that was rebuilt would need twice the disk space.
  await cache.removeOutdated().catch(() => {});
  const files = await cache.fill(candidates, options).catch(async (error) => {
    if (!hasCode(error, "dataset") || !(await isSuperseded(store, manifest, options))) throw error;
  });
  if (!files) return undefined;
  const { paths, release } = await pinFiles(
    files,
    files.map((entry) => [cache.pathOf(entry)]),
  );
  // A reader of another commit has removed some of the files from the cache.
  if (paths.includes(undefined)) return release().then(() => undefined);
  return { manifest, files: labelled(store, files, paths), confirm: async () => {}, release };
}

async function latestManifest(store: Store): Promise<Manifest | undefined> {
  return (await readCommitted(store))?.manifest;
}

function labelled(store: Store, files: FileEntry[], paths: (string | undefined)[]): Snapshot["files"] {
  return files.map((entry, index) => {
    const [path, label] = [paths[index], store.labelOf(entry.path)];
    if (path !== undefined) return { entry, path, label };
    throw failure("dataset", `${label} is missing`, "`osm-changesets verify` lists all damaged or missing files.");
  });
}
