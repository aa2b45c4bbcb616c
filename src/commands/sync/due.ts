// Whether a dump should be taken now, and why.
import { formatDuration } from "../../base/text.js";
import type { Manifest } from "../../dataset/manifest.js";
import type { Following } from "../update/catch-up.js";
import { describeGap } from "../update/gaps.js";
import { endOf } from "../update/state.js";
import type { Offer } from "./dump.js";
import { expectNotOlder } from "./rebuild.js";

/** Something that the feed cannot mend. */
export interface Need {
  reason: string;
  /** Otherwise the dataset's own dump will do as well. */
  needsNewer: boolean;
}

/** @param look is called only if a dump might be wanted */
export async function dueDump(
  dataset: Manifest,
  { feed, head }: Following,
  refreshSeconds: number,
  need: Need | undefined,
  look: () => Promise<Offer>,
): Promise<{ offer: Offer; reason: string } | undefined> {
  const ownTime = dataset.source.timestamp ? Date.parse(dataset.source.timestamp) : -Infinity;
  const age = Math.max(0, head.time - ownTime) / 1000;
  const isOld = age >= refreshSeconds && refreshSeconds !== Infinity;
  const gap = dataset.replication?.gaps.at(0);
  if (!need && !isOld && !gap) return undefined;

  const offer = await look();
  expectNotOlder(offer.source.label, offer.time, dataset);
  if (offer.time === ownTime && need?.needsNewer !== false) return undefined;
  if (need) return { offer, reason: need.reason };
  if (gap && offer.time >= (await endOf(feed, head, gap.to)))
    return { offer, reason: `it closes the gap at file ${describeGap(gap)}` };
  const howOld = Number.isFinite(age) ? `is ${formatDuration(age)} old` : "has no time";
  return isOld ? { offer, reason: `the dataset's dump ${howOld}` } : undefined;
}
