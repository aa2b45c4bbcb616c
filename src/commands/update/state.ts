// The feed's state files. Everywhere else, a sequence is a file's own number.
import { failure } from "../../base/errors.js";
import { parseIsoTime } from "../../base/time.js";
import { type Feed, pathOf } from "./feed.js";

export interface State {
  sequence: number;
  /** The file covers the time from the previous file's up to this. */
  time: number;
}

function parseState(bytes: Buffer | undefined): State | undefined {
  const text = bytes?.toString() ?? "";
  const written = /^\W*sequence: *(\d{1,9})\s*$/m.exec(text)?.[1];
  const time = parseIsoTime(/^\W*last_run: *['"]?([^'"\r\n]*)/m.exec(text)?.[1].trim() ?? "");
  // The producer writes the number before the one that it gives the file.
  return written === undefined || time === undefined ? undefined : { sequence: Number(written) + 1, time };
}

/** The newest file. `hasWorked` says that this feed has been read before, so that a fault is likely to pass. */
export async function readHead(feed: Feed, hasWorked: boolean): Promise<State> {
  const bytes = await feed.get("state.yaml");
  const head = parseState(bytes);
  if (head) return head;
  if (/sequenceNumber=/.test(String(bytes ?? (await feed.get("state.txt"))))) {
    const problem = `${feed.location} is a feed of map diffs (osmChange files), which hold no changesets`;
    throw failure("input", problem, "The changeset feed is the one under replication/changesets/, with a state.yaml.");
  }
  if (!bytes && !hasWorked) throw failure("input", `${feed.location} has no state.yaml, so it is not a changeset feed`);
  const fault = !bytes ? "missing" : bytes.toString().trim() === "" ? "empty" : "unreadable";
  throw failure("unavailable", `the state.yaml of ${feed.location} is ${fault}`, "Try again later.");
}

/** Undefined if the file's state is missing or unreadable. */
export async function readState(feed: Feed, sequence: number): Promise<State | undefined> {
  const state = parseState(await feed.get(pathOf(sequence, "state.txt")));
  // The oldest state files are not off by one, so only the name is believed.
  return state && { sequence, time: state.time };
}
