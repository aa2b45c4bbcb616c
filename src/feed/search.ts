// Finds a time among the state files of a feed.
import { failure } from "../base/errors.js";
import { DIFF_FEED, type Feed, type State } from "./feed.js";
import { readState } from "./state.js";

const MAX_PROBES = 150;

/**
 * The first state at or after a time, and the last one before it, if the feed goes back so far.
 *
 * @param known a state that is not earlier than `time`
 */
export async function statesAround(feed: Feed, known: State, time: number): Promise<{ late: State; early?: State }> {
  const states = new Map<number, State | undefined>();

  async function probe(sequence: number): Promise<State | undefined> {
    if (states.has(sequence)) return states.get(sequence);
    if (states.size === MAX_PROBES) {
      const advice = feed.kind === DIFF_FEED ? undefined : "Name the first file with `update --from-sequence N`.";
      throw failure("input", `${feed.location} lacks too many state files to find the start`, advice);
    }
    states.set(sequence, await readState(feed, sequence));
    return states.get(sequence);
  }

  /** Moves from `good` towards `bad` until the next file is on the other side of the time, or has no state. */
  async function bisect(good: State, bad: number): Promise<State> {
    if (Math.abs(good.sequence - bad) <= 1) return good;
    const middle = Math.floor((good.sequence + bad) / 2);
    const state = await probe(middle);
    const isSameSide = state && (bad < good.sequence ? state.time >= time : state.time < time);
    return isSameSide ? bisect(state, bad) : bisect(good, middle);
  }

  for (let from = known; ; ) {
    const late = await bisect(from, -1);
    // The file before it has no state. That may be a hole, or the start of what a mirror keeps. Growing steps show which.
    let before: State | undefined;
    for (let step = 1; !before && step <= late.sequence; step = Math.ceil(step * 1.4))
      before = await probe(late.sequence - step);
    if (!before) return { late };
    if (before.time < time) return { late, early: await bisect(before, late.sequence) };
    from = before;
  }
}
