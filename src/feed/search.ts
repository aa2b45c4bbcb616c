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
export function statesAround(feed: Feed, known: State, time: number): Promise<{ late: State; early?: State }> {
  return new StateSearch(feed, time).bracket(known);
}

class StateSearch {
  private readonly states = new Map<number, State | undefined>();

  constructor(
    private readonly feed: Feed,
    private readonly target: number,
  ) {}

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
        this.feed.kind === DIFF_FEED ? undefined : "Name the first file with `update --from-sequence N`.",
      );
    }
    this.states.set(sequence, await readState(this.feed, sequence));
    return this.states.get(sequence);
  }
}
