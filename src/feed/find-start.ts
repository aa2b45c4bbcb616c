// Finds the file at which to start following a feed, for a dump of a given time.

import { failure } from "../base/errors.js";
import { formatIsoTime } from "../base/time.js";
import { type Feed, pathOf, type State } from "./feed.js";
import { statesAround } from "./search.js";
import type { FeedHead } from "./state.js";
import { paceOf, searchByContent } from "./stateless.js";

/** For transactions that were in progress when the dump was taken. */
export const MARGIN_MILLIS = 15 * 60_000;

/** @param timeName what an error calls `startTime` */
export async function findStart(
  feed: Feed,
  head: FeedHead,
  startTime: number,
  timeName = "the dataset's time",
): Promise<number> {
  const target = startTime - MARGIN_MILLIS;
  if (head.time < target) return head.sequence + 1;
  if (head.isStateless) {
    if (await isHeadAhead(feed, head))
      throw failure("unavailable", `${feed.location} lacks its newest file, ${head.sequence}`, "Try again later.");
    const found = await searchByContent(feed, head, target);
    return "early" in found ? found.early.sequence + 1 : startAtOldest(feed, head, found.oldest, startTime, timeName);
  }
  const { late, early } = await statesAround(feed, head, target);

  if (early) {
    // Files between the two have no state. If they are lost as well, they matter only if they may be later than `startTime`.
    const first = early.sequence + 1;
    const isHarmlessHole =
      first < late.sequence && late.time <= startTime && !(await feed.get(pathOf(first, "osm.gz")));
    return isHarmlessHole ? late.sequence : first;
  }
  return startAtOldest(feed, head, late, startTime, timeName);
}

/** Whether the newest files are all missing, so that the head is probably ahead of what exists. */
export async function isHeadAhead(feed: Feed, { sequence }: State): Promise<boolean> {
  for (const back of [0, 1, 2]) if (await feed.get(pathOf(Math.max(0, sequence - back), "osm.gz"))) return false;
  return true;
}

/** Whether a file up to `known` ended at exactly this time. */
export async function hasStateAt(feed: Feed, known: State, time: number): Promise<boolean> {
  const { late } = await statesAround(feed, known, time);
  return late.time === time;
}

function startAtOldest(feed: Feed, head: State, late: State, startTime: number, timeName: string): number {
  // The start of the oldest file is not recorded, so it is assumed to be about as long as the other files.
  if (late.time - 1.1 * paceOf(late, head) <= startTime) return late.sequence;
  const oldest = `the oldest state that was found is ${late.sequence}, dated ${formatIsoTime(late.time)}`;
  const problem = `${feed.location} does not reach back to ${timeName}, ${formatIsoTime(startTime)}: ${oldest}`;
  throw failure(
    "input",
    problem,
    `Use another --feed, or convert a newer dump. To continue without the changes in between, run \`update --from-sequence ${late.sequence}\`.`,
  );
}
