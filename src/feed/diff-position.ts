// Checks that a dataset's position belongs to these diffs. Every feed has its own numbers, so the file with the
// position's number must also have its stamp.
import { failure } from "../base/errors.js";
import { formatIsoTime } from "../base/time.js";
import type { Replication } from "../dataset/manifest.js";
import type { Diff, DiffSite } from "./diffs.js";

export async function locatePosition(
  site: DiffSite,
  { feed, interval, sequence, timestamp }: Replication,
): Promise<Diff> {
  const feeds = interval === site.finest.interval ? [site.finest] : await site.allFeeds();
  const source = feeds.find((each) => each.interval === interval) ?? site.finest;
  const isOwn = source.feed.location === feed;
  if (!isOwn && feed.startsWith(site.location) && interval !== source.interval && source.interval)
    throw failure("unavailable", `the state.txt of ${feed} is missing`, "Try again later.");

  const time = Date.parse(timestamp ?? "");
  const isBehind = source.head.sequence < sequence;
  const state = isBehind ? source.head : await source.stateOf(sequence);
  // A feed that lags has nothing new. Without two stamps to compare, only the dataset's own feed is trusted.
  if (state && timestamp ? state.time === time || (isBehind && state.time < time && isOwn) : isOwn)
    return { source, sequence };
  const found = state
    ? `diff ${state.sequence} is stamped ${formatIsoTime(state.time)}`
    : `diff ${sequence} has no state`;
  throw failure(
    isBehind && state && state.time <= time ? "unavailable" : "input",
    `${source.feed.location} does not continue the dataset: there, ${found}, but the dataset is at diff ${sequence}, stamped ${timestamp}`,
    "Give the dataset's own --diffs, or a current mirror of them. To follow these, start in a new folder.",
  );
}
