// Finds the file at which to start in a feed without state files, as osm-seed's older script writes it.
//
// A changeset is listed for something that happened in the file's own minute, so the latest time within a file is taken
// as the file's time. An empty file has no time. The start moves forward only on such evidence, so it may be early,
// which is harmless, but is never late.
import { parseIsoTime } from "../base/time.js";
import { CHANGESET_FEED, type Feed, pathOf, type State, unpack } from "./feed.js";

/** How many files in a row are read to find one that is not empty. */
const LOOKAHEAD = 30;

/** The last file that was found to be earlier than `target`, or else the oldest that the feed has. */
export async function searchByContent(
  feed: Feed,
  head: State,
  target: number,
): Promise<{ early: State } | { oldest: State }> {
  async function firstDated(from: number, until: number): Promise<State | undefined> {
    for (let sequence = from; sequence < Math.min(until, from + LOOKAHEAD); sequence++) {
      const time = await timeWithin(feed, sequence);
      if (time !== undefined) return { sequence, time };
    }
    return undefined;
  }

  let late = head.sequence + 1;
  let early: State | undefined;
  let earliest = head;
  for (let step = 16; !early && late > 0; step *= 2) {
    const from = Math.max(0, late - step);
    const found = await firstDated(from, late);
    if (found && found.time < target) early = found;
    else [late, earliest] = [from, found ?? earliest];
  }
  if (!early) {
    const oldest = await oldestFile(feed, earliest.sequence);
    const dated = (await firstDated(oldest, earliest.sequence)) ?? earliest;
    if (dated.time >= target)
      return { oldest: { sequence: oldest, time: dated.time - (dated.sequence - oldest) * paceOf(dated, head) } };
    [early, late] = [dated, earliest.sequence];
  }
  while (late - early.sequence > 1) {
    const middle = Math.floor((early.sequence + late) / 2);
    const found = await firstDated(middle, late);
    if (found && found.time < target) early = found;
    else late = middle;
  }
  return { early };
}

/** The time of the last file up to `sequence` that is not empty, if one is near. */
export async function timeUpTo(feed: Feed, sequence: number): Promise<number | undefined> {
  for (let at = sequence; at >= Math.max(0, sequence - LOOKAHEAD); at--) {
    const time = await timeWithin(feed, at);
    if (time !== undefined) return time;
  }
  return undefined;
}

/**
 * Whether the file after the one that `state.yaml` names is the head, as in a mirror of OpenStreetMap's feed. It may
 * also be left from before the feed was renumbered: then more files follow it, or it is older than the file before.
 */
export async function isOffByOne(feed: Feed, written: number): Promise<boolean> {
  const bytes = await feed.get(pathOf(written + 1, "osm.gz"));
  if (!bytes || (await feed.get(pathOf(written + 2, "osm.gz")))) return false;
  return (latestTimeIn(bytes) ?? Infinity) >= ((await timeWithin(feed, written)) ?? -Infinity);
}

/** The latest time in a file, unless it is missing, corrupt or has no records. */
export async function timeWithin(
  feed: Feed,
  sequence: number,
  { extension } = CHANGESET_FEED,
): Promise<number | undefined> {
  return latestTimeIn(await feed.get(pathOf(sequence, extension)));
}

/** Milliseconds for each file. */
export function paceOf(earlier: State, later: State): number {
  return later.sequence > earlier.sequence ? (later.time - earlier.time) / (later.sequence - earlier.sequence) : 60_000;
}

async function oldestFile(feed: Feed, known: number): Promise<number> {
  let [absent, present] = [-1, known];
  while (present - absent > 1) {
    const middle = Math.floor((absent + present) / 2);
    if (await feed.get(pathOf(middle, "osm.gz"))) present = middle;
    else absent = middle;
  }
  return present;
}

function latestTimeIn(bytes: Buffer | undefined): number | undefined {
  let text: string;
  try {
    text = unpack(bytes).toString("latin1");
  } catch {
    return undefined;
  }
  let latest: number | undefined;
  for (const [, written] of text.matchAll(
    /\s(?:created_at|closed_at|date|timestamp(?<=<(?:node|way|relation)\s[^<]*))=["']([^"']{10,40})["']/g,
  )) {
    const time = parseIsoTime(written);
    if (time !== undefined && (latest === undefined || time > latest)) latest = time;
  }
  return latest;
}
