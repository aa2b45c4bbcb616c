// Generated map diffs at the planet's volume. Times are in seconds.
import { createWriteStream, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { finished } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { pathOf } from "#dist/feed/feed.js";
import { diffStateOf, type GeneratedElement, generateUploads, osmChangeOf } from "#generators/diffs.js";
import { writeAll } from "./write.js";

export const ELEMENTS_PER_DAY = 4_000_000;
const INTERVALS = { minute: 60, hour: 3600, day: 86_400 };
type Interval = keyof typeof INTERVALS;

export async function writeGzip(path: string, texts: Iterable<string>, flags = "w"): Promise<void> {
  const gzip = createGzip();
  await Promise.all([finished(gzip.pipe(createWriteStream(path, { flags }))), writeAll(texts, gzip)]);
}

/** Writes the states for a new newest file, and returns that file's path. The numbers are about the planet's. */
export function addDiffState(site: string, interval: Interval, stamp: number): string {
  const sequence = Math.floor((stamp - Date.UTC(2012, 8, 12) / 1000) / INTERVALS[interval]);
  const path = join(site, interval, pathOf(sequence, "osc.gz"));
  mkdirSync(dirname(path), { recursive: true });
  for (const state of [pathOf(sequence, "state.txt"), "state.txt"])
    writeFileSync(join(site, interval, state), diffStateOf(sequence, stamp));
  return path;
}

/** The minutely, hourly and daily files that lie wholly within `hours` after `start`, which is a whole hour. */
export async function writeDiffSite(site: string, start: number, hours: number): Promise<void> {
  function* uploadsIn(from: number, seconds: number): Generator<GeneratedElement[]> {
    for (let at = from; at < from + seconds; at += 60) yield* generateUploads(ELEMENTS_PER_DAY / 1440, at, 60);
  }
  for (const [interval, length] of Object.entries(INTERVALS) as [Interval, number][])
    for (let from = Math.ceil(start / length) * length; from + length <= start + hours * 3600; from += length)
      await writeGzip(
        addDiffState(site, interval, from + length),
        osmChangeOf(() => uploadsIn(from, length)),
      );
}
