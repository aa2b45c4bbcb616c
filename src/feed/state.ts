// The feed's state files. Everywhere else, a sequence is a file's own number.

import { failure } from "../base/errors.js";
import { parseIsoTime } from "../base/time.js";
import { type Feed, pathOf, type State } from "./feed.js";
import { isOffByOne } from "./stateless.js";

export interface FeedHead extends State {
  /** Whether the feed has no `.state.txt` files, like the feeds that osm-seed's older script writes. */
  isStateless?: boolean;
}

/** How far behind the head a state is looked for, before the feed counts as having none. */
const STATE_PROBES = [8, 400];

/**
 * Reads the YAML of a changeset feed, or the Java properties of map diffs. Returns the sequence number as it is written,
 * which may differ from the file's own number.
 */
export function parseState(bytes: Buffer | undefined): State | undefined {
  const text = bytes?.toString().replaceAll("\\:", ":") ?? "";
  const written = /^[^\w#]*sequence(?::|Number *=) *(\d{1,9})\s*$/m.exec(text)?.[1];
  const time = parseIsoTime(/^[^\w#]*(?:last_run:|timestamp *=) *['"]?([^'"\r\n]*)/m.exec(text)?.[1].trim() ?? "");
  return written === undefined || time === undefined ? undefined : { sequence: Number(written), time };
}

/** The newest file of a changeset feed. `hasWorked` says that this feed has been read before, so that an error is probably temporary. */
export async function readHead(feed: Feed, hasWorked: boolean): Promise<FeedHead> {
  const bytes = await feed.get("state.yaml");
  if (/sequenceNumber=/.test(String(bytes ?? (await feed.get("state.txt").catch(() => ""))))) {
    const problem = `${feed.location} is a feed of map diffs (osmChange files), which contain no changesets`;
    throw failure("input", problem, "The changeset feed is the one under replication/changesets/, with a state.yaml.");
  }
  const head = parseState(bytes);
  if (head) return numbered(feed, head);
  if (!bytes && !hasWorked) throw failure("input", `${feed.location} has no state.yaml, so it is not a changeset feed`);
  throw unreadableHead(feed, bytes);
}

export function unreadableHead({ location, kind }: Feed, bytes: Buffer | undefined): Error {
  const problem = !bytes ? "missing" : bytes.toString().trim() === "" ? "empty" : "unreadable";
  return failure("unavailable", `the ${kind.headFile} of ${location} is ${problem}`, "Try again later.");
}

/**
 * Finds the head's own number. OpenStreetMap's state files contain one less than that, and those of osm-seed's older
 * script contain the number itself.
 */
async function numbered(feed: Feed, written: State): Promise<FeedHead> {
  const next = { ...written, sequence: written.sequence + 1 };
  if (await readState(feed, next.sequence)) return next;
  const own = await readState(feed, written.sequence);
  if (own) return own.time === written.time ? written : next;
  for (const distance of STATE_PROBES)
    if (distance <= written.sequence && (await readState(feed, written.sequence - distance))) return next;
  return { ...((await isOffByOne(feed, written.sequence)) ? next : written), isStateless: true };
}

/** The state of this file, or of one soon after it. If none is found, the head's state is returned. */
export async function stateFrom(feed: Feed, head: FeedHead, first: number): Promise<State> {
  for (let distance = 0; !head.isStateless && first + distance < head.sequence; distance = Math.max(1, distance * 2)) {
    const state = await readState(feed, first + distance);
    if (state) return state;
  }
  return head;
}

/**
 * A time by which this file had ended. Without state files, each later file is taken to be one minute long, which is
 * the minimum.
 */
export async function endOf(feed: Feed, head: FeedHead, sequence: number): Promise<number> {
  return head.isStateless
    ? head.time - (head.sequence - sequence) * 60_000
    : (await stateFrom(feed, head, sequence)).time;
}

/** Undefined if the file's state is missing or unreadable. */
export async function readState(feed: Feed, sequence: number): Promise<State | undefined> {
  const state = parseState(await feed.get(pathOf(sequence, "state.txt")));
  // The oldest state files are not off by one, so the number is always taken from the file's name.
  return state && { sequence, time: state.time };
}
