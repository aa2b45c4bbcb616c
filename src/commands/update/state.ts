// The feed's state files. Everywhere else, a sequence is a file's own number.

import { failure } from "../../base/errors.js";
import { parseIsoTime } from "../../base/time.js";
import { type Feed, HEAD_FILE, pathOf, type State } from "./feed.js";
import { isOffByOne } from "./stateless.js";

export interface FeedHead extends State {
  /** Whether the feed has no state for each file, as that of the older script has not. */
  isStateless?: boolean;
}

/** How far behind the head a state is looked for, before the feed counts as having none. */
const STATE_PROBES = [8, 400];

/** The number is the one that is written there, which need not be the file's own. */
function parseState(bytes: Buffer | undefined): State | undefined {
  const text = bytes?.toString() ?? "";
  const written = /^\W*sequence: *(\d{1,9})\s*$/m.exec(text)?.[1];
  const time = parseIsoTime(/^\W*last_run: *['"]?([^'"\r\n]*)/m.exec(text)?.[1].trim() ?? "");
  return written === undefined || time === undefined ? undefined : { sequence: Number(written), time };
}

/** The newest file. `hasWorked` says that this feed has been read before, so that a fault is likely to pass. */
export async function readHead(feed: Feed, hasWorked: boolean): Promise<FeedHead> {
  const bytes = await feed.get(HEAD_FILE);
  const head = parseState(bytes);
  if (head) return numbered(feed, head);
  if (/sequenceNumber=/.test(String(bytes ?? (await feed.get("state.txt").catch(() => ""))))) {
    const problem = `${feed.location} is a feed of map diffs (osmChange files), which hold no changesets`;
    throw failure("input", problem, "The changeset feed is the one under replication/changesets/, with a state.yaml.");
  }
  if (!bytes && !hasWorked) throw failure("input", `${feed.location} has no state.yaml, so it is not a changeset feed`);
  const fault = !bytes ? "missing" : bytes.toString().trim() === "" ? "empty" : "unreadable";
  throw failure("unavailable", `the state.yaml of ${feed.location} is ${fault}`, "Try again later.");
}

/** OpenStreetMap's producer writes the number before the one that it gives the file. The older script does not. */
async function numbered(feed: Feed, written: State): Promise<FeedHead> {
  const next = { ...written, sequence: written.sequence + 1 };
  if (await readState(feed, next.sequence)) return next;
  const own = await readState(feed, written.sequence);
  if (own) return own.time === written.time ? written : next;
  for (const distance of STATE_PROBES)
    if (distance <= written.sequence && (await readState(feed, written.sequence - distance))) return next;
  return { ...((await isOffByOne(feed, written.sequence)) ? next : written), isStateless: true };
}

/** The state of this file, or of one soon after it. The head's will do, if no nearer one is there. */
export async function stateFrom(feed: Feed, head: FeedHead, first: number): Promise<State> {
  for (let distance = 0; !head.isStateless && first + distance < head.sequence; distance = Math.max(1, distance * 2)) {
    const state = await readState(feed, first + distance);
    if (state) return state;
  }
  return head;
}

/** A time by which this file had ended. Without states, each later file counts for the minute that it takes at least. */
export async function endOf(feed: Feed, head: FeedHead, sequence: number): Promise<number> {
  return head.isStateless
    ? head.time - (head.sequence - sequence) * 60_000
    : (await stateFrom(feed, head, sequence)).time;
}

/** Undefined if the file's state is missing or unreadable. */
export async function readState(feed: Feed, sequence: number): Promise<State | undefined> {
  const state = parseState(await feed.get(pathOf(sequence, "state.txt")));
  // The oldest state files are not off by one, so only the name is believed.
  return state && { sequence, time: state.time };
}
