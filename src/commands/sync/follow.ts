import type { Draft } from "../../dataset/draft.js";
import { CatchUp, type CatchUpOptions, type Following } from "../update/catch-up.js";
import { endOf } from "../update/state.js";
import type { Settings } from "./options.js";

/** A lost file that is put back by hand takes longer than this. One that was only slow does not. */
const PATIENCE_MILLIS = 3_600_000;

/** A catch-up that waits an hour of the feed's time for a missing or corrupt file, and then goes on without it. */
export function patientCatchUp(
  draft: Draft,
  following: Following,
  settings: Settings,
  more: Pick<CatchUpOptions, "commits" | "retriesGaps">,
): CatchUp {
  const { feed, head } = following;
  const dumpTime = Date.parse(draft.manifest.source.timestamp ?? "");
  return new CatchUp(draft, following, {
    ...settings,
    ...more,
    onProgress: settings.onFeedProgress,
    holeAdvice: "If it is still so when the feed is an hour past it, it is recorded as a gap.",
    async holeRule({ to }) {
      const end = await endOf(feed, head, to);
      return end <= dumpTime ? "ignore" : head.time - end >= PATIENCE_MILLIS ? "record" : "stop";
    },
  });
}
