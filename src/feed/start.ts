// Where in the feed a run starts.

import { failure } from "../base/errors.js";
import { formatIsoTime } from "../base/time.js";
import { withRange } from "../dataset/gaps.js";
import { dataTimeOf, type Manifest, type Replication } from "../dataset/manifest.js";
import type { Feed, State } from "./feed.js";
import { findStart } from "./find-start.js";
import { checkPosition } from "./position.js";
import { type FeedHead, readState } from "./state.js";

export interface Start {
  first: number;
  /** The position before the first file. Absent if the feed has not reached that file yet. */
  position?: Replication;
  /** Whether the dataset's stored position is no longer valid, because the feed was renumbered. */
  isRenumbered: boolean;
  warnings: string[];
}

export async function chooseStart(feed: Feed, head: FeedHead, dataset: Manifest, given?: number): Promise<Start> {
  const isRenumbered = (await checkPosition(feed, head, dataset)) === "renumbered";
  const stored = isRenumbered ? undefined : dataset.replication;
  const timestamp = dataTimeOf(dataset);
  const from = neededFrom(dataset, timestamp);
  const first = given ?? (stored ? stored.sequence + 1 : await findByTime(feed, head, timestamp, from));
  if (first > head.sequence + 1) {
    const warning = `the feed's newest file is ${head.sequence}, so there is nothing yet from ${first} on`;
    return { first, isRenumbered, warnings: [warning] };
  }
  const skipped = { from: (stored?.sequence ?? first) + 1, to: first - 1 };
  const gaps = stored?.gaps ?? [];
  const position = {
    feed: feed.location,
    firstSequence: stored?.firstSequence ?? first,
    sequence: Math.max(stored?.sequence ?? -1, first - 1),
    timestamp,
    gaps: skipped.from <= skipped.to ? withRange(gaps, skipped) : gaps,
  };
  const warnings = [
    isRenumbered &&
      `the feed has been renumbered: the dataset was at file ${dataset.replication?.sequence}, and continues with file ${first}`,
    !stored && given !== undefined && (await lateStart(feed, first, from)),
  ].filter((warning) => warning !== false);
  return { first, position, isRenumbered, warnings };
}

/** `time`, or the dataset's `--since` if that is later: until then, the feed has none of the dataset's changesets. */
export function neededFrom({ options: { since } }: Manifest, time: string | null): string | null {
  return time !== null && typeof since === "string" && Date.parse(since) > Date.parse(time) ? since : time;
}

function findByTime(feed: Feed, head: FeedHead, dataTime: string | null, from: string | null): Promise<number> {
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
