// A local copy of a bucket's dataset. Files are named by their checksums, so a cached file is never stale.
import { createHash, randomUUID } from "node:crypto";
import { createWriteStream } from "node:fs";
import { readdir, rm, stat, utimes } from "node:fs/promises";
import { join, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { cacheFolder } from "../../base/cache-folder.js";
import { hasCode, ignoreMissing, OsmChangesetsError, reasonOf, systemCode } from "../../base/errors.js";
import { type FileEntry, totalBytes } from "../../dataset/manifest.js";
import { type Committed, placesOf } from "../../dataset/open.js";
import { makeFolder, renameOver, withFile } from "../../storage/files.js";
import { inLanes } from "../../storage/lanes.js";
import { lanesOf, type RemoteStore } from "../../storage/store.js";

/** A copy gets this modification time once it is verified. Any later write changes the time. */
const CHECKED = new Date("2000-01-01T00:00:00Z");
/** A draft that has not grown for this long was left by a killed run. */
const ABANDONED_MILLIS = 3_600_000;

/** Runs `fetch`, and may show its progress. */
export type WatchFetch = (
  plan: { folder: string; files: number; bytes: number },
  fetch: (onProgress?: (bytes: number) => void) => Promise<void>,
) => Promise<void>;

export class Cache {
  private readonly folder: string;

  constructor(private readonly store: RemoteStore) {
    const hash = createHash("sha256").update(store.label).digest("hex").slice(0, 8);
    const name = `${store.label
      .replace(/^s3:\/\//, "")
      .replace(/[^\w.-]+/g, "-")
      .slice(0, 80)}-${hash}`;
    this.folder = resolve(cacheFolder(), "datasets", name);
  }

  pathOf({ sha256 }: FileEntry): string {
    return join(this.folder, `${sha256}.parquet`);
  }

  /** Fetches the files that are not in the cache yet. */
  async fill(committed: Committed, watch: WatchFetch = (_, fetch) => fetch()): Promise<void> {
    try {
      await makeFolder(this.folder, 0o700);
      const lacking = new Map<string, FileEntry>();
      for (const entry of committed.manifest.files) {
        const stats = await stat(this.pathOf(entry)).catch(ignoreMissing);
        if (stats?.size !== entry.bytes || stats.mtimeMs !== Number(CHECKED)) lacking.set(entry.sha256, entry);
      }
      const files = [...lacking.values()];
      if (files.length === 0) return;
      await watch({ folder: this.folder, files: files.length, bytes: totalBytes({ files }) }, (onProgress) => {
        let fetched = 0;
        const count = (bytes: number): void => {
          fetched += bytes;
          onProgress?.(fetched);
        };
        return inLanes(files, lanesOf(this.store), (entry) =>
          this.fetch(entry, placesOf(committed, entry.path), count),
        );
      });
    } catch (cause) {
      if (!/^E[A-Z]+$/.test(systemCode(cause) ?? "")) throw cause;
      const problem = `cannot keep a copy of ${this.store.label} in ${this.folder}: ${reasonOf(cause)}`;
      throw new OsmChangesetsError(
        { code: "failed", problem, advice: "Set XDG_CACHE_HOME to a folder with room for it." },
        { cause },
      );
    }
  }

  /** Removes all but these files. A query that still reads an older one has pinned it. */
  async keepOnly(files: readonly FileEntry[]): Promise<void> {
    const kept = new Set(files.map((entry) => this.pathOf(entry)));
    for (const name of await readdir(this.folder)) {
      const path = join(this.folder, name);
      const isAbandoned = name.endsWith(".tmp") && Date.now() - (await stat(path)).ctimeMs > ABANDONED_MILLIS;
      if (isAbandoned || (/^[0-9a-f]{64}\.parquet$/.test(name) && !kept.has(path))) await rm(path, { force: true });
    }
  }

  private async fetch(entry: FileEntry, [place, ...others]: string[], count: (bytes: number) => void): Promise<void> {
    const draft = join(this.folder, `${randomUUID()}.tmp`);
    const hash = createHash("sha256");
    async function* counted(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
      for await (const chunk of chunks) {
        hash.update(chunk);
        count(chunk.length);
        yield chunk;
      }
    }
    try {
      const isThere = (await this.store.stat(place)) !== undefined;
      if (!isThere) throw this.damaged(entry, "it is missing");
      await pipeline(
        counted(this.store.remote.stream(place)),
        createWriteStream(draft, { highWaterMark: 1024 * 1024 }),
      );
      if (hash.digest("hex") !== entry.sha256) throw this.damaged(entry, "its checksum does not match the manifest");
      await withFile(draft, "r+", (file) => file.sync());
      await utimes(draft, CHECKED, CHECKED);
      await renameOver(draft, this.pathOf(entry));
    } catch (error) {
      await rm(draft, { force: true });
      if (others.length === 0 || !hasCode(error, "dataset")) throw error;
      await this.fetch(entry, others, count);
    }
  }

  private damaged({ path }: FileEntry, problem: string): Error {
    const advice = "`osm-changesets verify` lists all damaged or missing files.";
    return new OsmChangesetsError({ code: "dataset", file: this.store.labelOf(path), problem, advice });
  }
}
