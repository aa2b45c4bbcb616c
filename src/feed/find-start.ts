// Finds the file at which to start following a feed, for a dump of a given time.

import { failure } from "../base/errors.js";
import { formatIsoTime } from "../base/time.js";
import type { State } from "./feed.js";
import { type Feed, pathOf } from "./feed.js";
import { type FeedHead, readState } from "./state.js";
import { paceOf, searchByContent } from "./stateless.js";

/** For transactions that were in progress when the dump was taken. */
export const MARGIN_MILLIS = 15 * 60_000;
const MAX_PROBES = 150;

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
    const found = await searchByContent(feed, head, target);
    return "early" in found ? found.early.sequence + 1 : startAtOldest(feed, head, found.oldest, startTime, timeName);
  }
  const { late, early } = await new StateSearch(feed, target).bracket(head);

  if (early) {
    // Files between the two have no state. If they are lost as well, they matter only if they may be later than `startTime`.
    const first = early.sequence + 1;
    const isHarmlessHole =
      first < late.sequence && late.time <= startTime && !(await feed.get(pathOf(first, "osm.gz")));
    return isHarmlessHole ? late.sequence : first;
  }
  return startAtOldest(feed, head, late, startTime, timeName);
}

/** Whether a file up to `known` ended at exactly this time. */
export async function hasStateAt(feed: Feed, known: State, time: number): Promise<boolean> {
  const { late } = await new StateSearch(feed, time).bracket(known);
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

class StateSearch {
  private readonly states = new Map<number, State | undefined>();

  constructor(
    private readonly feed: Feed,
    private readonly target: number,
  ) {}

  /** The first state at or after the target, and the last one before it, if the feed goes back so far. */
  async bracket(head: State): Promise<{ late: State; early?: State }> {
    for (let known = head; ; ) {
      const late = await this.bisect(known, -1, (state) => state.time >= this.target);
      // The file before it has no state. That may be a hole, or the start of what a mirror keeps. Growing steps show
      // which.
      let before: State | undefined;
      for (let step = 1; !before && step <= late.sequence; step = Math.ceil(step * 1.4))
        before = await this.probe(late.sequence - step);
      if (!before) return { late };
      if (before.time < this.target)
        return { late, early: await this.bisect(before, late.sequence, (state) => state.time < this.target) };
      known = before;
    }
  }

  /** Moves from `good` towards `bad` until the next file fails the test or has no state. */
  private async bisect(start: State, limit: number, isGood: (state: State) => boolean): Promise<State> {
    let [good, bad] = [start, limit];
    while (Math.abs(good.sequence - bad) > 1) {
      const middle = Math.floor((good.sequence + bad) / 2);
      const state = await this.probe(middle);
      if (state && isGood(state)) good = state;
      else bad = middle;
    }
    return good;
  }

  private async probe(sequence: number): Promise<State | undefined> {
    if (this.states.has(sequence)) return this.states.get(sequence);
    if (this.states.size === MAX_PROBES) {
      throw failure(
        "input",
        `${this.feed.location} lacks too many state files to find the start`,
        "Name the first file with `update --from-sequence N`.",
      );
    }
    this.states.set(sequence, await readState(this.feed, sequence));
    return this.states.get(sequence);
  }
}
