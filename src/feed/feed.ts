// The files of a replication feed, on a server or in a folder.
import { gunzipSync } from "node:zlib";
import { messageOf } from "../base/errors.js";
import { sniffCompression } from "../formats/sniff.js";
import { TransientError } from "../storage/retry/backoff.js";

/** The names of a feed's files. */
export interface FeedKind {
  /** The state of the newest file. */
  headFile: string;
  extension: "osm.gz" | "osc.gz";
}

export const CHANGESET_FEED: FeedKind = { headFile: "state.yaml", extension: "osm.gz" };
export const DIFF_FEED: FeedKind = { headFile: "state.txt", extension: "osc.gz" };

/** A minute's file has a few kilobytes. */
export const MAX_FILE_BYTES = 128 * 1024 * 1024;

/** How many files are requested concurrently. A feed on a server may allow fewer. */
export const DOWNLOADS = 8;

export interface State {
  sequence: number;
  /** The file covers the time from the previous file's time up to this time. */
  time: number;
}

export interface Feed {
  /** For messages and the manifest: without credentials or a query. */
  readonly location: string;
  readonly kind: FeedKind;
  /** While this is true, requests are retried for as long as in a long download. */
  hasWorkToLose?: boolean;
  /** Returns undefined if the feed has no such file. Network errors are retried, and then thrown. */
  get(path: string): Promise<Buffer | undefined>;
  /** A file's location, with any credentials, for reading it as a `Source`. */
  locate(path: string): string;
  close(): void;
}

/** 1234567 is `001/234/567`. */
export function pathOf(sequence: number, extension: FeedKind["extension"] | "state.txt"): string {
  return `${String(sequence)
    .padStart(9, "0")
    .replace(/(...)(...)$/, "/$1/$2")}.${extension}`;
}

/** A file that is missing, empty or corrupt. */
export class BadContent extends TransientError {}

/** Some servers and proxies undo the compression. */
export function unpack(bytes: Buffer | undefined): Buffer {
  if (!bytes?.length) throw new BadContent(bytes ? "is empty" : "is missing");
  try {
    return sniffCompression(bytes) === "gzip" ? gunzipSync(bytes, { maxOutputLength: MAX_FILE_BYTES }) : bytes;
  } catch (error) {
    throw new BadContent(`is corrupt (gzip: ${messageOf(error)})`);
  }
}
