import { readFileSync } from "node:fs";
import { stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { setImmediate } from "node:timers/promises";
import { anySignal } from "../base/abort.js";
import { failure, systemCode } from "../base/errors.js";
import type { Manifest } from "../dataset/manifest.js";
import { unreadable } from "../storage/local-source.js";
import { openStore } from "../storage/open-store.js";
import { isBucket, isUrl, redactUrl, type SourceOptions } from "../storage/source.js";
import { CHANGESET_FEED, type Feed, type FeedKind } from "./feed.js";
import { FeedServer } from "./server.js";

export const DEFAULT_FEED = "https://planet.openstreetmap.org/replication/changesets/";

/** Opens the feed at a location, or the one in a `folder` of it, such as `minute/`. */
export type OpenFeed = (location: string, kind: FeedKind, folder?: string) => Promise<Feed>;

/** Runs `use` with the changeset feed that is given, or else with the dataset's feed. */
export function withFeed<Result>(
  options: SourceOptions & { feed?: string },
  dataset: Manifest | undefined,
  use: (feed: Feed) => Promise<Result>,
): Promise<Result> {
  const location = options.feed ?? dataset?.replication?.feed ?? dataset?.feed ?? DEFAULT_FEED;
  return withFeeds(options, async (open) => use(await open(location, CHANGESET_FEED)));
}

/** Closes the feeds that `use` has opened when it ends. */
export async function withFeeds<Result>(
  options: SourceOptions,
  use: (open: OpenFeed) => Promise<Result>,
): Promise<Result> {
  // Cancels the downloads that are still in progress when the run ends early.
  const finished = new AbortController();
  const { signal, release } = anySignal(options.signal, finished.signal);
  const feeds: Feed[] = [];
  try {
    return await use(async (location, kind, folder = "") => {
      const feed = await openFeed(location, kind, { ...options, signal }, folder);
      feeds.push(feed);
      return feed;
    });
  } finally {
    finished.abort();
    release();
    for (const feed of feeds) feed.close();
  }
}

async function openFeed(location: string, kind: FeedKind, options: SourceOptions, folder: string): Promise<Feed> {
  if (isUrl(location)) return new FeedServer(location, kind, options, folder);
  if (!isBucket(location)) return folderFeed(location, kind, folder);
  const store = await openStore(folder ? location.replace(/\/*$/, "/") + folder : location, options);
  return {
    location: store.label,
    kind,
    get: (path) => store.readWhole(path),
    locate: (path) => store.labelOf(path),
    close: () => void store.close(),
  };
}

async function folderFeed(root: string, kind: FeedKind, folder: string): Promise<Feed> {
  const stats = await stat(root).catch(() => undefined);
  if (!stats?.isDirectory())
    throw failure("input", `the feed ${redactUrl(root)} is neither a folder nor an http(s) URL`);
  const locate = (path: string): string => join(root, folder, path);
  // Reading a few kilobytes synchronously is faster than passing the request to another thread.
  async function get(path: string): Promise<Buffer | undefined> {
    await setImmediate();
    try {
      return readFileSync(locate(path));
    } catch (error) {
      if (systemCode(error) === "ENOENT") return undefined;
      throw unreadable(locate(path), error);
    }
  }
  return { location: resolve(root, folder), kind, get, locate, close() {} };
}
