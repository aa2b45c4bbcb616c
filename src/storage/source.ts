import { createHash } from "node:crypto";
import type { Chunks } from "../base/chunks.js";

export interface ByteRange {
  start: number;
  end: number;
}

/** Where bytes come from: a file, a pipe, standard input or a URL. */
export interface Source {
  /** For messages: the location as the user wrote it, without any secret. */
  readonly label: string;
  /** For the manifest: a file's base name, or the final URL after redirects. */
  readonly name: string;
  readonly size?: number;
  /** Changes when the content changes. Absent if a change cannot be detected without reading the content. */
  readonly version?: string;
  readonly isSeekable: boolean;
  /** For a download: how many requests its server may get at a time. */
  readonly connections?: number;
  /** For a download: what has arrived so far, from this source and the others of its run. */
  readonly downloads?: { readonly bytes: number };
  /** Sets the properties above, which for a URL takes a request. `read` calls this if necessary. */
  open(): Promise<void>;
  read(range?: ByteRange): Chunks;
  /** Ends a read that is in progress. */
  close(): void;
}

export interface SourceOptions {
  signal?: AbortSignal;
  /** Seconds without a byte, after which a download is retried. */
  timeout?: number;
  /** How many times in a row a download is retried without making progress. */
  retries?: number;
  /** How many connections a download uses. The default depends on the server. */
  connections?: number;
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

/** Makes any location safe to print. In a path or a bucket's key, `?` and `#` do not start a secret. */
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
