// Fetches a feed's numbered files.
import type { Chunks } from "../base/chunks.js";
import { hasCode, OsmChangesetsError } from "../base/errors.js";
import { locateSource } from "../storage/locate.js";
import { Backoff } from "../storage/retry/backoff.js";
import type { SourceOptions } from "../storage/source.js";
import { BadContent, type Feed, pathOf, unpack } from "./feed.js";

/** A bad file is rarely repaired within seconds, and hundreds of files in a row may be bad. */
const MAX_RETRIES = 2;
/** A missing file this far behind the head is not just late, so a run that may skip it requests it only once. */
export const SETTLED_FILES = 120;

export interface BadFile {
  sequence: number;
  /** Such as "is missing", "is empty" or "is corrupt (…)". */
  problem: string;
}

/** Fetches a small file and passes its text to `read`. If `read` throws one of our errors, the file is corrupt. */
export async function fetchFile<Content>(
  feed: Feed,
  sequence: number,
  read: (text: Buffer, path: string) => Content,
  options: SourceOptions,
  retries = MAX_RETRIES,
): Promise<Content | BadFile> {
  const path = pathOf(sequence, feed.kind.extension);
  async function attempt(): Promise<Content> {
    const text = unpack(await feed.get(path));
    try {
      return read(text, path);
    } catch (error) {
      throw isCorruption(error) ? new BadContent(`is corrupt (${error.message})`) : error;
    }
  }
  const backoff = new Backoff(path, { ...options, retries: Math.min(retries, options.retries ?? retries) });
  try {
    return await backoff.retry(attempt);
  } catch (error) {
    if (hasCode(error, "unavailable") && error.cause instanceof BadContent)
      return { sequence, problem: error.cause.message };
    throw error;
  }
}

/** Like `fetchFile`, for a large file. `read` gets its compressed bytes as they arrive. */
export async function streamFile<Content>(
  feed: Feed,
  sequence: number,
  read: (bytes: Chunks, path: string) => Promise<Content>,
  options: SourceOptions,
): Promise<Content | BadFile> {
  const path = pathOf(sequence, feed.kind.extension);
  try {
    const source = await locateSource(feed.locate(path), options);
    return await read(source.read(), path).finally(() => source.close());
  } catch (error) {
    if (!isCorruption(error) || error.code !== "input") throw error;
    return { sequence, problem: error.details.isMissing ? "is missing" : `cannot be read (${error.details.problem})` };
  }
}

/** A site that leaves out changeset ids does so in every diff, so neither waiting nor skipping would help. */
function isCorruption(error: unknown): error is OsmChangesetsError {
  return error instanceof OsmChangesetsError && error.details.attribute !== "changeset";
}

/** For `.catch`: one of our errors becomes the result, so that a run can first commit what it has read. */
export function ownError(error: unknown): OsmChangesetsError {
  if (error instanceof OsmChangesetsError) return error;
  throw error;
}

export function* sequencesFrom(first: number, count: number): Generator<number> {
  for (let index = 0; index < count; index++) yield first + index;
}
