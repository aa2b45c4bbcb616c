// A site's feeds of map diffs. Hours are merged from minutes, and days from hours. The merged file that is stamped T has
// the finer files up to, and not including, the first one that is stamped later than T.
import { failure, hasCode } from "../base/errors.js";
import { mapAhead } from "../base/pool.js";
import { DAY_MILLIS } from "../base/time.js";
import { DIFF_FEED, DOWNLOADS, type Feed, type State } from "./feed.js";
import { sequencesFrom } from "./files.js";
import type { OpenFeed } from "./open.js";
import { statesAround } from "./search.js";
import { parseState, readState, unreadableHead } from "./state.js";
import { paceOf, timeWithin } from "./stateless.js";

export const DEFAULT_DIFFS = "https://planet.openstreetmap.org/replication/";

/** The folders of a site, finest first. A site that has only one feed may have no folder. */
const INTERVALS = ["minute", "hour", "day", undefined] as const;
type Interval = (typeof INTERVALS)[number];

/** A slow upload can make a file's stamp go backwards. This many files before a boundary are checked for that. */
const LOOKBACK_FILES = 16;

/** More missing files in a row than this mean that the head is wrong. */
export const MAX_MISSING_FILES = 2000;

export interface Diff {
  source: DiffFeed;
  sequence: number;
}

/** Where a time falls among the files of a feed. */
export interface Boundary {
  /** The first file that is stamped later, or the one after the head. */
  to: number;
  /** Less than `to` if the files just before it have no known stamp, so that they may be on either side. */
  from: number;
  /** The oldest file, if the feed is not known to go back as far as the time. */
  oldest?: State;
}

export class DiffFeed {
  readonly feed: Feed;
  /** The length of a merged file. */
  readonly millis?: number;
  /** The files that this run must not count, because they are bad or because their place is unknown. */
  readonly unusable = new Set<number>();

  constructor(
    feed: Feed,
    readonly interval: Interval,
    readonly head: State,
  ) {
    this.feed = withCachedStates(feed);
    this.millis = interval === "day" ? DAY_MILLIS : interval === "hour" ? DAY_MILLIS / 24 : undefined;
  }

  async stateOf(sequence: number): Promise<State | undefined> {
    return sequence === this.head.sequence ? this.head : readState(this.feed, sequence);
  }

  /** Whether the files from this one on are minutely. A feed without a folder shows that only by its pace. */
  async hasSmallFiles(first: number): Promise<boolean> {
    if (this.interval) return this.interval === "minute";
    const state = first < this.head.sequence && (await this.stateOf(first));
    return state ? paceOf(state, this.head) < 30 * 60_000 : false;
  }

  async boundaryAt(time: number): Promise<Boundary> {
    const { feed, head } = this;
    const { late, early } =
      head.time > time
        ? await statesAround(feed, head, time + 1)
        : { late: { sequence: head.sequence + 1, time: Infinity }, early: head };
    if (early) return this.millis ? { from: early.sequence + 1, to: late.sequence } : this.lookBack(early, late, time);
    // Only a merged file has a known length, and so a known start.
    const reachesBack = this.millis !== undefined && late.time - this.millis <= time + 1;
    return { from: late.sequence, to: late.sequence, oldest: reachesBack ? undefined : late };
  }

  /** The usable merged files that lie wholly between two times. */
  async filesWithin(earliest: number, latest: number): Promise<(State & { start: number })[]> {
    const { head, millis = 0 } = this;
    const { from } = await this.boundaryAt(earliest);
    const files: (State & { start: number })[] = [];
    let before = await this.stateOf(from - 1);
    const sequences = sequencesFrom(
      from,
      Math.min(head.sequence - from + 1, (Math.min(latest, head.time) - earliest) / millis + 1),
    );
    for await (const state of mapAhead(sequences, DOWNLOADS, (sequence) => this.stateOf(sequence))) {
      if (!state) continue;
      if (state.time > latest) break;
      // After missing states, a file's start is known only if all those files had the usual length.
      const isRegular = !before || state.time - before.time === (state.sequence - before.sequence) * millis;
      const start = isRegular ? state.time - millis : before?.sequence === state.sequence - 1 ? before.time : -Infinity;
      if (start >= earliest && !this.unusable.has(state.sequence)) files.push({ ...state, start });
      before = state;
    }
    return files;
  }

  /** A binary search finds one place where the stamps pass the time, and there may be an earlier one. */
  private async lookBack(early: State, late: State, time: number): Promise<Boundary> {
    if (late.sequence - early.sequence > MAX_MISSING_FILES)
      throw failure(
        "unavailable",
        `${this.feed.location} lacks the states after ${early.sequence}`,
        "Try again later.",
      );
    let to = late.sequence;
    let from: number | undefined;
    function* backwards(): Generator<number> {
      for (let at = to - 1; at >= Math.max(0, Math.min(to, early.sequence) - LOOKBACK_FILES); at--) yield at;
    }
    const stampOf = async (sequence: number) => ({ sequence, stamp: await this.stampOf(sequence, early) });
    for await (const { sequence, stamp } of mapAhead(backwards(), DOWNLOADS, stampOf)) {
      if (stamp === undefined) continue;
      if (stamp > time) [from, to] = [undefined, sequence];
      else from ??= sequence + 1;
    }
    from ??= to;
    for (const sequence of sequencesFrom(from, to - from)) this.unusable.add(sequence);
    return { from, to };
  }

  /** Without a state, a minute's stamp is the time of its newest element. Files before the feed's start are not fetched. */
  private async stampOf(sequence: number, known: State): Promise<number | undefined> {
    const state = await this.stateOf(sequence);
    if (state) return state.time;
    for (let before = sequence - 1; before >= Math.max(0, sequence - 3); before--)
      if (sequence > known.sequence || (await this.stateOf(before))) return timeWithin(this.feed, sequence, DIFF_FEED);
    return undefined;
  }
}

/** A site's feeds. The coarser ones are opened only when they are needed. */
export interface DiffSite {
  location: string;
  finest: DiffFeed;
  /** Finest first. */
  allFeeds(): Promise<DiffFeed[]>;
}

/** @param hasWorked says that this site has been read before, so that an error is probably temporary */
export async function openDiffSite(open: OpenFeed, given: string, hasWorked: boolean): Promise<DiffSite> {
  const { location } = await open(given, DIFF_FEED);
  let refusal: unknown;
  async function tryFeed(interval: Interval, isOptional: boolean): Promise<DiffFeed | undefined> {
    const feed = await open(given, DIFF_FEED, interval && `${interval}/`);
    // A bucket that may not be listed answers 403 for a feed that it does not have.
    const bytes = await feed.get(DIFF_FEED.headFile).catch((error) => {
      if (!hasCode(error, "input")) throw error;
      refusal ??= error;
      return undefined;
    });
    const head = parseState(bytes);
    if (bytes && !head && !isOptional) throw unreadableHead(feed, bytes);
    return head && new DiffFeed(feed, interval, head);
  }

  for (const [index, interval] of INTERVALS.entries()) {
    const finest = await tryFeed(interval, false);
    if (!finest) continue;
    const coarser = INTERVALS.slice(index + 1, -1);
    let opened: (DiffFeed | undefined)[] | undefined;
    const allFeeds = async (): Promise<DiffFeed[]> => {
      opened ??= await Promise.all(coarser.map((each) => tryFeed(each, true)));
      return [finest, ...opened].filter((feed) => feed !== undefined);
    };
    return { location, finest, allFeeds };
  }
  const problem = `${location} has no state.txt, either at its top or in minute/, hour/ or day/`;
  if (hasWorked) throw refusal ?? failure("unavailable", problem, "Try again later.");
  throw refusal ?? failure("input", problem, `Give --diffs the location of map diffs, such as ${DEFAULT_DIFFS}`);
}

/** The searches of one run ask for many of the same states, and must get the same answers. */
function withCachedStates(feed: Feed): Feed {
  const states = new Map<string, Promise<Buffer | undefined>>();
  function get(path: string): Promise<Buffer | undefined> {
    const content = states.get(path) ?? feed.get(path);
    if (path.endsWith(".state.txt")) states.set(path, content);
    return content;
  }
  return { location: feed.location, kind: feed.kind, get, locate: (path) => feed.locate(path), close() {} };
}
