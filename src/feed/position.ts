// Checks that a dataset's position belongs to this feed. The sequence number is not enough, because every site numbers
// its own feed. So the file with that number must also have the dataset's time.

import { failure } from "../base/errors.js";
import { formatIsoTime } from "../base/time.js";
import type { Manifest, Replication } from "../dataset/manifest.js";
import type { Feed, State } from "./feed.js";
import { hasStateAt, MARGIN_MILLIS } from "./find-start.js";
import { type FeedHead, readState, stateFrom } from "./state.js";
import { paceOf, timeUpTo } from "./stateless.js";

/** Producers write a file about every minute. */
const PACE_MILLIS = { least: 30_000, most: 600_000 };
/** A generous upper limit for the number of files within `MARGIN_MILLIS`. */
const MARGIN_FILES = 30;
/** How much later than a file's own time the times within it may be, because two clocks wrote them. */
const CONTENT_SKEW_MILLIS = 120_000;

/**
 * - `renumbered`: the dataset's own feed has restarted its numbering.
 * - `misplaced`: the dataset's time is that of an earlier file, so the files after that one may never have been applied.
 */
export type PositionCheck = "agrees" | "renumbered" | "misplaced";

/** Throws if this is a different feed. */
export async function checkPosition(feed: Feed, head: FeedHead, dataset: Manifest): Promise<PositionCheck> {
  const { replication, source } = dataset;
  if (!replication?.timestamp || replication.sequence < 0) return "agrees";
  const position = { sequence: replication.sequence, time: Date.parse(replication.timestamp) };
  const isOwn = feed.location === replication.feed;
  const isDumpsTime = replication.timestamp === source.timestamp;

  async function checkBeyondHead({ firstSequence }: Replication): Promise<PositionCheck> {
    // The feed, or a mirror of it, lags.
    if (head.time <= position.time && (isOwn || isDumpsTime || isUsualPace(head, position))) return "agrees";
    if (!isOwn) throw mismatch(feed, position, head);
    const mayBeSameNumbering = !head.isStateless && head.sequence >= firstSequence;
    return mayBeSameNumbering && (await hasStateAt(feed, head, position.time)) ? "misplaced" : "renumbered";
  }

  async function checkWithoutState(): Promise<PositionCheck> {
    // Such a feed may have restarted its numbering and passed the position since the last run.
    const within = isOwn && head.isStateless ? await timeUpTo(feed, position.sequence) : undefined;
    if (within !== undefined && within > position.time + CONTENT_SKEW_MILLIS)
      return within > position.time + MARGIN_MILLIS ? "renumbered" : "misplaced";
    const next = await stateFrom(feed, head, position.sequence + 1);
    const isNear = Math.abs(head.time - position.time) <= PACE_MILLIS.most;
    const fitsOwn = isDumpsTime || next.time >= position.time - MARGIN_MILLIS;
    const fitsMirror = head.sequence === position.sequence ? isNear : isUsualPace(position, next);
    if (isOwn ? fitsOwn : fitsMirror) return "agrees";
    throw mismatch(feed, position, next);
  }

  if (head.sequence < position.sequence) return checkBeyondHead(replication);
  const isAtHead = head.sequence === position.sequence;
  const state = isAtHead ? head : head.isStateless ? undefined : await readState(feed, position.sequence);
  if (state && Math.abs(state.time - position.time) < 1000) return "agrees";
  if (!state || head.isStateless) return checkWithoutState();

  const isEarlier = state.time < position.time;
  // A run starts a little before the dataset's time, and that time does not change until the files have passed it.
  if (isEarlier && position.time - state.time <= 2 * MARGIN_MILLIS && hasJustStarted(replication, dataset))
    return "agrees";
  if (isOwn && isDumpsTime) return isEarlier ? "agrees" : "misplaced";
  if (isEarlier && (await hasSteppedBack(feed, position))) return "agrees";
  if (isOwn && (await hasStateAt(feed, isEarlier ? head : state, position.time))) return "misplaced";
  throw mismatch(feed, position, state);
}

/** Whether a file shortly before the position has the dataset's time, because the feed's clock was ahead then. */
async function hasSteppedBack(feed: Feed, { sequence, time }: State): Promise<boolean> {
  for (let at = sequence - 1; at >= Math.max(0, sequence - 2 * MARGIN_FILES); at--)
    if ((await readState(feed, at))?.time === time) return true;
  return false;
}

/** Whether the files after this position may still be older than the dataset: see `MARGIN_MILLIS`. */
export function hasJustStarted({ sequence, firstSequence, timestamp }: Replication, { source }: Manifest): boolean {
  return timestamp === source.timestamp || sequence - firstSequence < MARGIN_FILES;
}

function isUsualPace(earlier: State, later: State): boolean {
  const pace = paceOf(earlier, later);
  return pace >= PACE_MILLIS.least && pace <= PACE_MILLIS.most;
}

function mismatch(feed: Feed, position: State, found: State): Error {
  const describe = ({ sequence, time }: State): string => `file ${sequence} is dated ${formatIsoTime(time)}`;
  const problem = `${feed.location} is not the feed that the dataset follows: in that feed, ${describe(found)}, but for the dataset, ${describe(position)}`;
  return failure(
    "input",
    problem,
    "Give the dataset's own --feed, or a mirror of it. To follow this one, start from a new dump of its site.",
  );
}
