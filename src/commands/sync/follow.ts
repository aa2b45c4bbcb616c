// Applies the feed to a dataset for `sync`, which must decide by itself what to do about a lost file.
import type { OsmChangesetsError } from "../../base/errors.js";
import { formatCount } from "../../base/text.js";
import type { Draft } from "../../dataset/commit/draft.js";
import { chooseStart, neededFrom } from "../../feed/start.js";
import { endOf } from "../../feed/state.js";
import { storedOptions } from "../../tables/changesets/options.js";
import { rewriteDraft } from "../../tables/changesets/stored/rewrite.js";
import { CatchUp, type CatchUpOptions, type FeedContext, type HoleAction } from "../update/catch-up.js";
import type { Settings } from "./options.js";
import type { FollowAction } from "./situation.js";

/**
 * How long to wait for a missing file. A file that is only late arrives sooner, and restoring one by hand takes longer.
 */
const PATIENCE_MILLIS = 3_600_000;

/** Commits as far as it gets. `stop` is set if the feed became unavailable before its head was reached. */
export async function followFeed(
  draft: Draft,
  { kind, sync, retriesGaps }: FollowAction,
  context: FeedContext,
  settings: Settings,
  idsPerFile: number | undefined,
): Promise<{ catchUp: CatchUp; stop?: OsmChangesetsError }> {
  if (sync) await draft.change({ sync });
  if (kind === "take-over" && idsPerFile !== undefined && draft.manifest.options.idsPerFile === undefined) {
    // Splitting writes the whole dataset, so a feed that cannot be followed must be detected first.
    await chooseStart(context.feed, context.head, draft.manifest);
    settings.onRebuild?.(`Taking over the dataset, and splitting it into files of ${formatCount(idsPerFile)} ids.`);
    await rewriteDraft(draft, context.pool, { ...storedOptions(draft.manifest.options), idsPerFile });
  }
  const catchUp = patientCatchUp(draft, context, settings, { commits: true, retriesGaps });
  const stop = await catchUp.run();
  if (stop && stop.code !== "unavailable") throw stop;
  await draft.commit();
  return { catchUp, stop };
}

export function patientCatchUp(
  draft: Draft,
  context: FeedContext,
  settings: Settings,
  more: Pick<CatchUpOptions, "commits" | "retriesGaps">,
): CatchUp {
  const { feed, head } = context;
  const dumpTime = Date.parse(neededFrom(draft.manifest, draft.manifest.source.timestamp) ?? "");
  return new CatchUp(draft, context, {
    ...settings,
    ...more,
    onProgress: settings.onFeedProgress,
    holeAdvice:
      "The next run tries again. Once the file is an hour older than the newest one, sync skips it and records a gap.",
    holeRule: async ({ to }) => decideOnHole(await endOf(feed, head, to), head.time, dumpTime),
  });
}

/** A missing or corrupt file is waited for until the feed is an hour past it, unless the dump has its changes already. */
export function decideOnHole(holeEnd: number, headTime: number, dumpTime: number): HoleAction {
  if (holeEnd <= dumpTime) return "ignore";
  return headTime - holeEnd >= PATIENCE_MILLIS ? "record" : "stop";
}
