// Finds the newest dump and reads its timestamp, without downloading all of it.
import { resolve } from "node:path";
import { type Chunks, peek } from "../../base/chunks.js";
import { failure, hasCode, inFile } from "../../base/errors.js";
import { parseIsoTime } from "../../base/time.js";
import type { Manifest } from "../../dataset/manifest.js";
import { DEFAULT_FEED } from "../../feed/open.js";
import { sharedKernelDecoder } from "../../formats/bzip2/kernel-decoder.js";
import { openXml } from "../../formats/xml/input.js";
import { locateSource } from "../../storage/locate.js";
import { expectedMd5, md5Beside } from "../../storage/md5.js";
import { readOn } from "../../storage/ranges.js";
import {
  fingerprintOf,
  hasScheme,
  isUrl,
  redactLocation,
  type Source,
  type SourceOptions,
} from "../../storage/source.js";
import { RefusedDump } from "./attempts.js";
import { MAX_POINTER_BYTES, pointerLine, pointerTarget } from "./pointer.js";

const PLANET_DUMPS = ["changesets", "discussions"].map(
  (name) => `https://planet.openstreetmap.org/planet/${name}-latest.osm.bz2`,
);
const HEAD_BYTES = 64 * 1024;

export interface Dump {
  /** This may contain credentials. If a pointer was given, this is its target. */
  location: string;
  /** Open, but not being read. */
  source: Source;
  label: string;
  /** The timestamp of its root element. */
  time: number;
  /** From the `.md5` file beside it, once that has been fetched. */
  md5?: string;
  /** Identifies the dump, its checksum and the table's options. It is set together with the checksum. */
  attemptKey?: string;
}

/**
 * Returns undefined if `convert` wrote the dataset and it follows another feed, because the planet's dump may belong to
 * another site.
 */
export function dumpLocation(
  given: string | undefined,
  dataset: Manifest | undefined,
  feed: string,
  { discussions }: { discussions: boolean },
): string | undefined {
  if (given !== undefined) return given;
  const planet = PLANET_DUMPS[Number(discussions)];
  const stored = dataset?.sync?.dump;
  if (stored) return PLANET_DUMPS.includes(stored) ? planet : stored;
  return !dataset || feed === DEFAULT_FEED ? planet : undefined;
}

/** The location as the manifest keeps it. */
export function rememberedAs(location: string | undefined): string | null {
  if (location === undefined) return null;
  return hasScheme(location) ? redactLocation(location) : resolve(location);
}

/** @param known the times of dumps that were inspected before, by fingerprint, which saves reading a header again */
export async function inspectDump(location: string, known: Map<string, number>, options: SourceOptions): Promise<Dump> {
  const found = await inspect(location, known, options);
  if (typeof found !== "string") return found;
  const dump = await inspect(found, known, options);
  if (typeof dump !== "string") return dump;
  const problem = `${redactLocation(location)} points to ${redactLocation(found)}, which is another pointer`;
  throw failure("input", problem, "Give --dump the pointer that names the dump itself.");
}

/** For a pointer, it returns the target. */
async function inspect(location: string, known: Map<string, number>, options: SourceOptions): Promise<Dump | string> {
  const source = await locateSource(location, { ...options, ranged: true });
  try {
    await source.open();
    if (!hasScheme(location) && !source.isSeekable) throw failure("input", "--dump must be a file or a URL");
    const dump = { location, source, label: source.label };
    const time = known.get(fingerprintOf([source]) ?? "");
    if (time !== undefined) return { ...dump, time };

    if (source.size === 0) throw new RefusedDump(source.label, "it is empty");
    const start = source.isSeekable
      ? readOn(source, { start: 0, end: Math.min(HEAD_BYTES, source.size ?? 0) })
      : source.read();
    const { head, chunks } = await peek(start, MAX_POINTER_BYTES + 1);
    const line = pointerLine(head);
    return line ? pointerTarget(location, line) : { ...dump, time: await readTime(source, chunks) };
  } catch (error) {
    throw error instanceof RefusedDump ? error : inFile(error, source.label);
  } finally {
    source.close();
  }
}

async function readTime(source: Source, start: Chunks): Promise<number> {
  const { head, isWhole } = await openXml(start, sharedKernelDecoder, HEAD_BYTES);
  const text = head.toString().replace(/<!--.*?-->/gs, "");
  const time = parseIsoTime(/<osm\s(?:[^>]*?\s)?timestamp\s*=\s*["']([^"']*)/.exec(text)?.[1].trim() ?? "");
  if (time !== undefined) return time;
  const isEmpty = isWhole && !text.includes("<changeset");
  throw new RefusedDump(
    source.label,
    isEmpty ? "it is empty" : "it has no timestamp, so its position in the feed cannot be found",
  );
}

/** The checksum in the `.md5` file beside the dump. The planet's dump must have one. */
export async function checksumBeside(
  { location, source }: Dump,
  options: SourceOptions,
  warn: (warning: string) => void,
): Promise<string | undefined> {
  // The checksum beside "latest" is replaced a little after the dump, so the one beside the dated file is tried first.
  const places = isUrl(location) && source.name !== source.label ? [source.name, location] : [location];
  for (const place of places) {
    try {
      return await expectedMd5(md5Beside(place), source, options);
    } catch (error) {
      if (!(hasCode(error, "input") || hasCode(error, "usage")) || PLANET_DUMPS.includes(place)) throw error;
      if (!error.details.isMissing && place === location)
        warn(`the dump's MD5 checksum was not verified: ${error.message}`);
    }
  }
  return undefined;
}
