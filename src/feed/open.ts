import { readFileSync } from "node:fs";
import { stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { setImmediate } from "node:timers/promises";
import { failure, systemCode } from "../base/errors.js";
import type { Manifest } from "../dataset/manifest.js";
import { unreadable } from "../storage/local-source.js";
import { openStore } from "../storage/open-store.js";
import { isBucket, isUrl, redactUrl, type SourceOptions } from "../storage/source.js";
import type { Feed } from "./feed.js";
import { FeedServer } from "./server.js";

export const DEFAULT_FEED = "https://planet.openstreetmap.org/replication/changesets/";

/** Runs `use` with the feed that is given, or else with the dataset's feed. */
export async function withFeed<Result>(
  options: SourceOptions & { feed?: string },
  dataset: Manifest | undefined,
  use: (feed: Feed) => Promise<Result>,
): Promise<Result> {
  const location = options.feed ?? dataset?.replication?.feed ?? dataset?.feed ?? DEFAULT_FEED;
  // Cancels the downloads that are still in progress when the run ends early.
  const finished = new AbortController();
  const onAbort = (): void => finished.abort(options.signal?.reason);
  options.signal?.addEventListener("abort", onAbort);
  let feed: Feed | undefined;
  try {
    feed = await openFeed(location, { ...options, signal: finished.signal });
    return await use(feed);
  } finally {
    options.signal?.removeEventListener("abort", onAbort);
    finished.abort();
    feed?.close();
  }
}

async function openFeed(location: string, options: SourceOptions): Promise<Feed> {
  if (isUrl(location)) return new FeedServer(location, options);
  if (!isBucket(location)) return folderFeed(location);
  const store = await openStore(location, options);
  return { location: store.label, get: (path) => store.readWhole(path), close: () => void store.close() };
}

async function folderFeed(folder: string): Promise<Feed> {
  const stats = await stat(folder).catch(() => undefined);
  if (!stats?.isDirectory())
    throw failure("input", `the feed ${redactUrl(folder)} is neither a folder nor an http(s) URL`);
  // Reading a few kilobytes synchronously is faster than passing the request to another thread.
  async function get(path: string): Promise<Buffer | undefined> {
    await setImmediate();
    try {
      return readFileSync(join(folder, path));
    } catch (error) {
      if (systemCode(error) === "ENOENT") return undefined;
      throw unreadable(join(folder, path), error);
    }
  }
  return { location: resolve(folder), get, close() {} };
}
