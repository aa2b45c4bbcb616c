import { createHash } from "node:crypto";
import type { Chunks } from "../base/chunks.js";

export interface ByteRange {
  start: number;
  end: number;
}

/** Where bytes come from: a file, a pipe, standard input or a URL. */
export interface Source {
  /** For messages: as the user wrote it, less any secret. */
  readonly label: string;
  /** For the manifest: a file's base name, or the URL that answered. */
  readonly name: string;
  readonly size?: number;
  /** Changes when the content does. Absent where that cannot be told without reading. */
  readonly version?: string;
  readonly isSeekable: boolean;
  /** Learns the facts above, which for a URL takes a request. `read` does so itself. */
  open(): Promise<void>;
  read(range?: ByteRange): Chunks;
  /** Ends a read that is under way. */
  close(): void;
}

export interface SourceOptions {
  signal?: AbortSignal;
  /** Seconds without a byte, after which a download is tried again. */
  timeout?: number;
  /** How often a download is tried again without getting further. */
  retries?: number;
  /** False reads a public bucket without credentials. */
  signRequest?: boolean;
  /** Ranges will be read first, so opening a URL must not start the whole download. */
  ranged?: boolean;
}

export function isUrl(location: string): boolean {
  return /^https?:\/\//i.test(location);
}

export function isBucket(location: string): boolean {
  return /^s3a?:\/\//i.test(location);
}

export function isWebHdfs(location: string): boolean {
  return /^s?webhdfs:\/\//i.test(location);
}

export function hasScheme(location: string): boolean {
  return /^[a-z][a-z0-9+.-]+:\/\//i.test(location);
}

/** A URL without its credentials, query and fragment. It also copes with one that does not parse. */
export function redactUrl(url: string | URL): string {
  return String(url)
    .replace(/^([a-z][a-z0-9+.-]*:\/\/)[^/]*@/i, "$1")
    .replace(/[?#].*/s, "");
}

/** Any location, fit for a message. In a path or a bucket's key, `?` and `#` are no secrets. */
export function redactLocation(location: string): string {
  return hasScheme(location) && !isBucket(location) ? redactUrl(location) : location;
}

export function totalSize(sources: readonly Source[]): number | undefined {
  const isKnown = sources.every((source) => source.size !== undefined);
  return isKnown ? sources.reduce((sum, source) => sum + (source.size ?? 0), 0) : undefined;
}

/** Equal for two runs only if they read the same, unchanged inputs. */
export function fingerprintOf(sources: readonly Source[]): string | undefined {
  if (sources.some((source) => source.version === undefined)) return undefined;
  const facts = sources.map(({ name, size, version }) => [name, size, version]);
  return createHash("sha256").update(JSON.stringify(facts)).digest("hex");
}
