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

  if (head.sequence < position.sequence) {
    if (isOwn && head.time <= position.time) return "agrees";
    const mayBeSameNumbering = !head.isStateless && head.sequence >= replication.firstSequence;
    if (isOwn) return mayBeSameNumbering && (await hasStateAt(feed, head, position.time)) ? "misplaced" : "renumbered";
    // A mirror that lags.
    if (head.time <= position.time && (isDumpsTime || isUsualPace(head, position))) return "agrees";
    throw mismatch(feed, position, head);
  }
  const isAtHead = head.sequence === position.sequence;
  const state = isAtHead ? head : head.isStateless ? undefined : await readState(feed, position.sequence);
  if (state && Math.abs(state.time - position.time) < 1000) return "agrees";

  if (!state || head.isStateless) {
    // Such a feed may have restarted its numbering and passed the position since the last run.
    const within = isOwn && head.isStateless ? await timeUpTo(feed, position.sequence) : undefined;
    if (within !== undefined && within > position.time + MARGIN_MILLIS) return "renumbered";
    if (within !== undefined && within > position.time + CONTENT_SKEW_MILLIS) return "misplaced";
    const next = await stateFrom(feed, head, position.sequence + 1);
    const isNear = Math.abs(head.time - position.time) <= PACE_MILLIS.most;
    if (
      isOwn
        ? isDumpsTime || next.time >= position.time - MARGIN_MILLIS
        : isAtHead
          ? isNear
          : isUsualPace(position, next)
    )
      return "agrees";
    throw mismatch(feed, position, next);
  }
  // A run starts a little before the dataset's time, and that time does not change until the files have passed it.
  const isInMargin = state.time < position.time && position.time - state.time <= 2 * MARGIN_MILLIS;
  if (isInMargin && hasJustStarted(replication, dataset)) return "agrees";
  if (state.time < position.time) {
    if ((isOwn && isDumpsTime) || (await hasSteppedBack(feed, position))) return "agrees";
  } else if (isOwn && isDumpsTime) return "misplaced";
  const later = state.time < position.time ? head : state;
  if (isOwn && (await hasStateAt(feed, later, position.time))) return "misplaced";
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
