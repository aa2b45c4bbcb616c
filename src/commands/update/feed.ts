// The files of a replication feed, on a server or in a folder.
import { readFileSync } from "node:fs";
import { stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { setImmediate } from "node:timers/promises";
import { peek } from "../../base/chunks.js";
import { failure, systemCode } from "../../base/errors.js";
import { Backoff, describeStatus, HttpClient, parseUrl } from "../../storage/http/client.js";
import { unreadable } from "../../storage/local-source.js";
import { isUrl, redactUrl, type SourceOptions } from "../../storage/source.js";

export const DEFAULT_FEED = "https://planet.openstreetmap.org/replication/changesets/";

/** A minute's file has a few kilobytes. */
export const MAX_FILE_BYTES = 128 * 1024 * 1024;

export interface Feed {
  /** For messages and the manifest: without credentials or a query. */
  readonly location: string;
  /** Undefined if the feed has no such file. The network's faults are tried again, then thrown. */
  get(path: string): Promise<Buffer | undefined>;
  close(): void;
}

/** 1234567 is `001/234/567`. */
export function pathOf(sequence: number, extension: "osm.gz" | "state.txt"): string {
  return `${String(sequence)
    .padStart(9, "0")
    .replace(/(...)(...)$/, "/$1/$2")}.${extension}`;
}

export async function openFeed(location: string, options: SourceOptions): Promise<Feed> {
  return isUrl(location) ? serverFeed(location, options) : folderFeed(location);
}

async function folderFeed(folder: string): Promise<Feed> {
  const stats = await stat(folder).catch(() => undefined);
  if (!stats?.isDirectory())
    throw failure("input", `the feed ${redactUrl(folder)} is neither a folder nor an http(s) URL`);
  // A file of a few kilobytes is read sooner than a request for it is passed to another thread.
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

function serverFeed(location: string, options: SourceOptions): Feed {
  const base = parseUrl(location);
  base.pathname = base.pathname.replace(/(\/state\.yaml|\/*)$/, "/");
  const client = new HttpClient(options);

  async function download(url: URL): Promise<Buffer | undefined> {
    const { response } = await client.get(url);
    if (response.statusCode === 200) {
      const { head, isWhole } = await peek(client.body(response), MAX_FILE_BYTES);
      if (isWhole) return head;
      response.destroy();
      throw failure("input", `${redactUrl(url)} is too large for a file of the feed`);
    }
    await client.discard(response);
    // S3 answers 403 for a missing file, unless its bucket may be listed.
    if ([403, 404, 410].includes(response.statusCode ?? 0)) return undefined;
    throw failure("input", `${redactUrl(url)}: ${describeStatus(response)}`);
  }

  function get(path: string): Promise<Buffer | undefined> {
    const url = new URL(base);
    url.pathname += path;
    return new Backoff(redactUrl(url), options).retry(() => download(url));
  }
  return { location: redactUrl(base), get, close: () => client.close() };
}
