// Decides which inputs are read only in part, and gives the reason when one has to be read in full.
import { z } from "zod";
import { failure, inFile } from "../../../../base/errors.js";
import { listSome } from "../../../../base/text.js";
import type { ProgressMeter } from "../../../../pipeline/progress.js";
import type { Part } from "../../../../pipeline/slices/part.js";
import { SLICE_BYTES } from "../../../../pipeline/slices/sliced-document.js";
import { hasScheme, isUrl, type Source, totalSize } from "../../../../storage/source.js";
import type { Engine } from "../../options.js";
import { Obstacle } from "./obstacle.js";
import { boundsOf, type Period } from "./order.js";

const PLANET_HOSTS = ["planet.openstreetmap.org", "planet.osm.org"];

export const seekShape = { assumeSorted: z.boolean().optional() };

export interface SeekOptions extends Period {
  assumeSorted?: boolean;
  md5?: string;
  engine?: Engine;
  sliceBytes?: number;
}

export interface Plan {
  /** An input without an entry is read whole. */
  parts: Map<Source, Part>;
  warnings: string[];
}

export function checkSeekOptions({ assumeSorted, md5 }: SeekOptions): void {
  if (!assumeSorted || md5 === undefined) return;
  const problem = "--md5 cannot go with --assume-sorted: an MD5 checksum needs every byte of the input";
  throw failure("usage", problem, "Leave out one of the two.");
}

/** Whether this is a dump on the planet's server. The feed, under /replication/, consists of small gzip files. */
export function isPlanetDump(location: string): boolean {
  if (!isUrl(location) || !URL.canParse(location)) return false;
  const { host, pathname } = new URL(location);
  return PLANET_HOSTS.includes(host) && !pathname.startsWith("/replication/");
}

/** Whether the input is assumed to be sorted, and the period allows a part of it to be skipped. */
function isWorthSearching(location: string, options: SeekOptions): boolean {
  const { lower, upper } = boundsOf(options);
  return (lower > -Infinity || upper < Infinity) && (options.assumeSorted ?? isPlanetDump(location));
}

/** Whether this input may be read only in part. It must then be opened for range requests. */
export function maySeek(location: string, options: SeekOptions): boolean {
  return isWorthSearching(location, options) && obstacleIn(options) === undefined;
}

export async function planReading(
  sources: readonly Source[],
  options: SeekOptions,
  meter: ProgressMeter,
): Promise<Plan> {
  const parts = new Map<Source, Part>();
  const labelsByReason = new Map<string, string[]>();
  // If a part turns out not to be sorted, all inputs are read again, which a pipe does not allow.
  const pipe = sources.some(isPipe) ? "a pipe can be read only once, from its start" : undefined;
  const common = obstacleIn(options) ?? pipe;
  for (const source of sources.filter(({ label }) => isWorthSearching(label, options))) {
    // There may be thousands of small inputs, and searching them would gain nothing.
    if (sources.length > 1 && (source.size ?? Infinity) <= (options.sliceBytes ?? SLICE_BYTES.bzip2)) continue;
    try {
      if (common) throw new Obstacle(common);
      const part = await search(source, options, meter);
      if (part) parts.set(source, part);
    } catch (error) {
      if (!(error instanceof Obstacle)) throw inFile(error, source.label);
      labelsByReason.set(error.message, [...(labelsByReason.get(error.message) ?? []), source.label]);
    }
  }
  const skipped = [...parts].reduce((sum, [{ size = 0 }, { range }]) => sum + size - (range.end - range.start), 0);
  const size = totalSize(sources);
  if (size !== undefined && (meter.bytesRead > 0 || skipped > 0)) meter.expect(size - skipped, size);
  return { parts, warnings: Array.from(labelsByReason, ([reason, labels]) => readWholeWarning(labels, reason)) };
}

export function readWholeWarning(labels: readonly string[], reason: string): string {
  return `read all of ${listSome(labels, 3)}, because ${reason}`;
}

function isPipe({ label, isSeekable }: Source): boolean {
  return !hasScheme(label) && !isSeekable;
}

function obstacleIn({ md5, engine }: SeekOptions): string | undefined {
  if (md5 !== undefined) return "--md5 needs every byte";
  return engine === "reference" ? "the reference engine reads from start to end" : undefined;
}

async function search(source: Source, options: SeekOptions, meter: ProgressMeter): Promise<Part | undefined> {
  await source.open();
  if (!source.isSeekable) throw new Obstacle("the server does not support range requests");
  if (source.version === undefined)
    throw new Obstacle("the server sends no ETag or date that would show a change between two requests");
  // Loaded only here, to keep the main thread of a full conversion light.
  const { findPart } = await import("./search.js");
  return findPart(source, options, meter);
}
