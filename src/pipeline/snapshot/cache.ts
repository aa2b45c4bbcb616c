// A local copy of a remote dataset. Files are named by their checksums, so a cached file is never stale.
import { createHash, randomUUID } from "node:crypto";
import { createWriteStream } from "node:fs";
import { readdir, rm, stat, utimes } from "node:fs/promises";
import { join, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { cacheFolder } from "../../base/cache-folder.js";
import type { Chunks } from "../../base/chunks.js";
import { hasCode, ignoreMissing, OsmChangesetsError, reasonOf, systemCode } from "../../base/errors.js";
import { type FileEntry, totalBytes } from "../../dataset/manifest.js";
import { type Committed, placesOf } from "../../dataset/open.js";
import { mayHaveRows, type Period } from "../../dataset/period.js";
import { MAGIC, readFooter } from "../../formats/parquet/footer.js";
import type { Footer } from "../../formats/parquet/thrift-types.js";
import { makeFolder, rangedLocalFile, renameOver, withFile } from "../../storage/files.js";
import { inLanes } from "../../storage/lanes.js";
import type { ByteRange } from "../../storage/source.js";
import { lanesOf, type RemoteStore, rangedFile } from "../../storage/store.js";

/** A copy gets this modification time once it is verified. Any later write changes the time. */
const CHECKED = new Date("2000-01-01T00:00:00Z");
/** A draft that has not grown for this long was left by a killed run. */
const ABANDONED_MILLIS = 3_600_000;
const MISMATCH = "its checksum does not match the manifest";

/** Runs `fetch`, and may show its progress. The plan has a folder if the files are kept. */
export type WatchFetch = <Result>(
  plan: { folder?: string; files: number; bytes: number; takesPeriod?: boolean },
  fetch: (onProgress?: (bytes: number) => void) => Promise<Result>,
) => Promise<Result>;

export class Cache {
  private readonly folder: string;

  constructor(
    private readonly store: RemoteStore,
    private readonly committed: Committed,
  ) {
    const hash = createHash("sha256").update(store.label).digest("hex").slice(0, 8);
    const name = `${store.label
      .replace(/^\w+:\/\//, "")
      .replace(/[^\w.-]+/g, "-")
      .slice(0, 80)}-${hash}`;
    this.folder = resolve(cacheFolder(), "datasets", name);
  }

  pathOf({ sha256 }: FileEntry, kind: "parquet" | "footer" = "parquet"): string {
    return join(this.folder, `${sha256}.${kind}`);
  }

  /** Returns those of the files that can have rows in the period, after fetching what the cache lacks. */
  async fill(
    candidates: FileEntry[],
    { period, watchFetch = (_, fetch) => fetch() }: { period?: Period; watchFetch?: WatchFetch },
  ): Promise<FileEntry[]> {
    try {
      await makeFolder(this.folder, 0o700);
      const lacking = new Map<string, FileEntry>();
      const needless = new Set<FileEntry>();
      await inLanes(candidates, lanesOf(this.store), async (entry) => {
        if ((await checkedSize(this.pathOf(entry))) === entry.bytes) return;
        if (await this.isNeeded(entry, period)) lacking.set(entry.sha256, entry);
        else needless.add(entry);
      });
      const files = [...lacking.values()];
      const plan = { folder: this.folder, files: files.length, bytes: totalBytes({ files }), takesPeriod: !!period };
      if (files.length > 0) await watchFetch(plan, (onProgress) => this.fetchAll(files, onProgress));
      return candidates.filter((entry) => !needless.has(entry));
    } catch (cause) {
      if (!/^E[A-Z]+$/.test(systemCode(cause) ?? "")) throw cause;
      const problem = `cannot keep a copy of ${this.store.label} in ${this.folder}: ${reasonOf(cause)}`;
      throw new OsmChangesetsError(
        { code: "failed", problem, advice: "Set XDG_CACHE_HOME to a folder with room for it." },
        { cause },
      );
    }
  }

  /** Removes what belongs to other commits. A query that still reads an older file has pinned it. */
  async removeOutdated(): Promise<void> {
    const kept = new Set(this.committed.manifest.files.map(({ sha256 }) => sha256));
    for (const name of await readdir(this.folder)) {
      const path = join(this.folder, name);
      const isAbandoned = name.endsWith(".tmp") && Date.now() - (await stat(path)).ctimeMs > ABANDONED_MILLIS;
      const [, sha256] = /^([0-9a-f]{64})\.(parquet|footer)$/.exec(name) ?? [];
      if (isAbandoned || (sha256 && !kept.has(sha256))) await rm(path, { force: true });
    }
  }

  private async isNeeded(entry: FileEntry, period: Period = {}): Promise<boolean> {
    const footer = period.since || period.until ? await this.footerOf(entry) : undefined;
    return footer?.row_groups.some((group) => mayHaveRows(period, entry.path, group)) ?? true;
  }

  /** Undefined if it cannot be fetched by itself. */
  private async footerOf(entry: FileEntry): Promise<Footer | undefined> {
    const [{ store }, path] = [this, this.pathOf(entry, "footer")];
    if (await checkedSize(path)) return readFooter(await rangedLocalFile(path));
    if (this.committed.staged.has(entry.path)) return undefined;
    const stored = await store.stat(entry.path);
    if (!stored) throw this.damaged(entry, "it is missing");
    if (stored.lacksRanges) return undefined;
    // The footer is read from the end. With the magic in front, those bytes are a Parquet file without data.
    const parts: Buffer[] = [];
    async function read(range: ByteRange): Promise<Buffer> {
      parts.unshift(await store.read(entry.path, range));
      return parts[0];
    }
    const footer = await readFooter({ ...rangedFile(store, stored), read }, entry.footerSha256);
    // If the footer has no checksum, only these can show that it belongs to this commit.
    if (stored.size !== entry.bytes || footer.num_rows !== entry.rows) throw this.damaged(entry, MISMATCH);
    await this.save([MAGIC, ...parts], path);
    return footer;
  }

  private fetchAll(files: FileEntry[], onProgress?: (bytes: number) => void): Promise<void> {
    let fetched = 0;
    function count(bytes: number): void {
      fetched += bytes;
      onProgress?.(fetched);
    }
    return inLanes(files, lanesOf(this.store), (entry) =>
      this.fetch(entry, placesOf(this.committed, entry.path), count),
    );
  }

  private async fetch(entry: FileEntry, [place, ...others]: string[], count: (bytes: number) => void): Promise<void> {
    try {
      await this.save(this.checked(entry, place, count), this.pathOf(entry));
    } catch (error) {
      if (others.length === 0 || !hasCode(error, "dataset")) throw error;
      await this.fetch(entry, others, count);
    }
  }

  private async *checked(entry: FileEntry, place: string, count: (bytes: number) => void): Chunks {
    const hash = createHash("sha256");
    let size = 0;
    for await (const chunk of this.store.remote.stream(place)) {
      size += chunk.length;
      if (size > entry.bytes) throw this.damaged(entry, MISMATCH);
      hash.update(chunk);
      count(chunk.length);
      yield chunk;
    }
    if (hash.digest("hex") !== entry.sha256) throw this.damaged(entry, MISMATCH);
    if (size < entry.bytes) throw this.damaged(entry, "it is shorter than the manifest says");
  }

  private async save(chunks: Chunks | Uint8Array[], path: string): Promise<void> {
    const draft = join(this.folder, `${randomUUID()}.tmp`);
    try {
      await pipeline(chunks, createWriteStream(draft, { highWaterMark: 1024 * 1024 }));
      await withFile(draft, "r+", (file) => file.sync());
      await utimes(draft, CHECKED, CHECKED);
      await renameOver(draft, path);
    } catch (error) {
      await rm(draft, { force: true });
      throw error;
    }
  }

  private damaged({ path }: FileEntry, problem: string): Error {
    const advice = "`osm-changesets verify` lists all damaged or missing files.";
    return new OsmChangesetsError({ code: "dataset", file: this.store.labelOf(path), problem, advice });
  }
}

/** Undefined if the copy is missing, or was changed after it had been verified. */
async function checkedSize(path: string): Promise<number | undefined> {
  const stats = await stat(path).catch(ignoreMissing);
  return stats?.mtimeMs === Number(CHECKED) ? stats.size : undefined;
}
