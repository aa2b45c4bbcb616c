// Which dump is the newest, found out without downloading it.
import { resolve } from "node:path";
import { failure, hasCode, inFile } from "../../base/errors.js";
import { parseIsoTime } from "../../base/time.js";
import type { Manifest } from "../../dataset/manifest.js";
import { sharedKernelDecoder } from "../../formats/bzip2/kernel-decoder.js";
import { openXml } from "../../formats/xml/input.js";
import { readOn } from "../../pipeline/shards/run.js";
import { locateSource } from "../../storage/locate.js";
import { expectedMd5, md5Beside } from "../../storage/md5.js";
import {
  fingerprintOf,
  hasScheme,
  isUrl,
  redactLocation,
  type Source,
  type SourceOptions,
} from "../../storage/source.js";
import type { TableOptions } from "../../tables/changesets/options.js";
import { DEFAULT_FEED } from "../update/open-feed.js";
import { RefusedDump } from "./attempts.js";

const PLANET_DUMPS = ["changesets", "discussions"].map(
  (name) => `https://planet.openstreetmap.org/planet/${name}-latest.osm.bz2`,
);
const HEAD_BYTES = 64 * 1024;

export interface Dump {
  /** As it was given, with any secret. */
  location: string;
  /** Open, but not being read. */
  source: Source;
  /** The timestamp of its root element. */
  time: number;
  /** From the `.md5` file beside it, once that has been fetched. */
  md5?: string;
}

/** Undefined for a dataset of `convert`'s that follows another feed: the planet's dump may not be its site's. */
export function dumpLocation(
  given: string | undefined,
  dataset: Manifest | undefined,
  feed: string,
  { discussions }: TableOptions,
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

/** @param knownTime gives the time of a dump that was inspected before, which saves reading its header */
export async function inspectDump(
  location: string,
  knownTime: (fingerprint: string) => number | undefined,
  options: SourceOptions,
): Promise<Dump> {
  const source = await locateSource(location, { ...options, ranged: true });
  try {
    await source.open();
    if (!hasScheme(location) && !source.isSeekable) throw failure("input", "--dump must be a file or a URL");
    const fingerprint = fingerprintOf([source]);
    const time = (fingerprint === undefined ? undefined : knownTime(fingerprint)) ?? (await readTime(source));
    return { location, source, time };
  } catch (error) {
    throw error instanceof RefusedDump ? error : inFile(error, source.label);
  } finally {
    source.close();
  }
}

async function readTime(source: Source): Promise<number> {
  if (source.size === 0) throw new RefusedDump(source.label, "it is empty");
  const start = source.isSeekable
    ? readOn(source, { start: 0, end: Math.min(HEAD_BYTES, source.size ?? 0) })
    : source.read();
  const { head, isWhole } = await openXml(start, sharedKernelDecoder, HEAD_BYTES);
  const text = head.toString().replace(/<!--.*?-->/gs, "");
  const time = parseIsoTime(/<osm\s(?:[^>]*?\s)?timestamp\s*=\s*["']([^"']*)/.exec(text)?.[1].trim() ?? "");
  if (time !== undefined) return time;
  const isEmpty = isWhole && !text.includes("<changeset");
  throw new RefusedDump(
    source.label,
    isEmpty ? "it is empty" : "it has no timestamp, so there is no telling where in the feed to go on",
  );
}

/** The sum in the `.md5` beside the dump. The planet's must have one. */
export async function checksumBeside(
  { location, source }: Dump,
  options: SourceOptions,
  warn: (warning: string) => void,
): Promise<string | undefined> {
  // The sum beside "latest" is replaced a little after the dump, so the one beside the dated file comes first.
  const places = isUrl(location) && source.name !== source.label ? [source.name, location] : [location];
  for (const place of places) {
    try {
      return await expectedMd5(md5Beside(place), source, options);
    } catch (error) {
      if (!(hasCode(error, "input") || hasCode(error, "usage")) || PLANET_DUMPS.includes(place)) throw error;
      const isAbsent = /answered (404|410)|no such (file|object|key)/i.test(error.message);
      if (!isAbsent && place === location) warn(`the dump's MD5 sum was not checked: ${error.message}`);
    }
  }
  return undefined;
}
