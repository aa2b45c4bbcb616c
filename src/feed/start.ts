// Where in the feed a run starts.

import { failure } from "../base/errors.js";
import { DAY_MILLIS, formatIsoTime, isInFuture } from "../base/time.js";
import { withoutRange, withRange } from "../dataset/gaps.js";
import { dataTimeOf, type Manifest, type Replication } from "../dataset/manifest.js";
import type { Feed, State } from "./feed.js";
import { findStart } from "./find-start.js";
import { checkPosition } from "./position.js";
import { type FeedHead, readState } from "./state.js";

export interface Start {
  first: number;
  /** The position before the first file. Absent if the feed has not reached that file yet. */
  position?: Replication;
  /** Whether the dataset's stored position was not valid, and has been found again by time. */
  isFoundAgain: boolean;
  warnings: string[];
}

export async function chooseStart(feed: Feed, head: FeedHead, dataset: Manifest, given?: number): Promise<Start> {
  const check = await checkPosition(feed, head, dataset);
  const isFoundAgain = check === "renumbered" || (check === "misplaced" && given === undefined);
  const timestamp = dataTimeOf(dataset);
  const from = neededFrom(dataset, timestamp);
  // After `--since` has been moved to a later time, the files until then have nothing for the dataset.
  const skipsAhead = given === undefined && Date.parse(from ?? "") - Date.parse(timestamp ?? "") > DAY_MILLIS;
  const stored = isFoundAgain || skipsAhead ? undefined : dataset.replication;
  const first = given ?? (stored ? stored.sequence + 1 : await findByTime(feed, head, timestamp, from));
  if (first > head.sequence + 1) {
    const warning = `the feed's newest file is ${head.sequence}, so there is nothing yet from ${first} on`;
    return { first, isFoundAgain, warnings: [warning] };
  }
  const skipped = { from: (stored?.sequence ?? first) + 1, to: first - 1 };
  // In the same numbering, the gaps before the new start remain.
  const earlier = check === "misplaced" ? (dataset.replication?.gaps ?? []) : [];
  const gaps = stored?.gaps ?? withoutRange(earlier, { from: first, to: Infinity });
  const position = {
    feed: feed.location,
    firstSequence: stored?.firstSequence ?? first,
    sequence: Math.max(stored?.sequence ?? -1, first - 1),
    timestamp,
    gaps: skipped.from <= skipped.to ? withRange(gaps, skipped) : gaps,
  };
  const cause =
    check === "renumbered" ? "the feed has been renumbered" : "the dataset's time is not that of its position";
  const warnings = [
    isFoundAgain &&
      `${cause}: the dataset was at file ${dataset.replication?.sequence}, and continues with file ${first}`,
    !stored && given !== undefined && (await lateStart(feed, first, from)),
  ].filter((warning) => warning !== false);
  return { first, position, isFoundAgain, warnings };
}

/** `time`, or the dataset's `--since` if that is later: until then, the feed has none of the dataset's changesets. */
export function neededFrom({ options: { since } }: Manifest, time: string | null): string | null {
  return time !== null && typeof since === "string" && Date.parse(since) > Date.parse(time) ? since : time;
}

function findByTime(feed: Feed, head: FeedHead, dataTime: string | null, from: string | null): Promise<number> {
  if (dataTime && isInFuture(Date.parse(dataTime), head.time, Date.now())) {
    const problem = `the dataset's time, ${dataTime}, is in the future, so its position in the feed cannot be found`;
    throw failure("input", problem, "Convert a dump that has the right timestamp.");
  }
  if (from) return findStart(feed, head, Date.parse(from), from === dataTime ? undefined : "the time of --since");
  const advice = `Name the first file to apply with \`update --from-sequence N\`. The feed's newest file is ${head.sequence}.`;
  throw failure("usage", "the dataset's input had no timestamp, so its position in the feed cannot be found", advice);
}

async function lateStart(feed: Feed, first: number, timestamp: string | null): Promise<string | false> {
  if (!timestamp) return false;
  const stateOf = async (sequence: number): Promise<State | undefined> =>
    sequence < 0 ? undefined : readState(feed, sequence).catch(() => undefined);
  // The oldest file of a feed has none before it, and is taken to be a minute long.
  const start = (await stateOf(first - 1))?.time ?? ((await stateOf(first))?.time ?? 0) - 60_000;
  if (start <= Date.parse(timestamp)) return false;
  return `file ${first} starts at ${formatIsoTime(start)}, so what changed from ${timestamp} until then is missing`;
}
