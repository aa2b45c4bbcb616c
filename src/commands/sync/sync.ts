// Keeps a dataset current from the dump and the feed: takes the lock, runs one round, and reports its outcome.

import { type Transaction, transact } from "../../dataset/commit/transaction.js";
import { dataTimeOf, type Manifest } from "../../dataset/manifest.js";
import { readCommitted } from "../../dataset/open.js";
import { withFeed } from "../../feed/open.js";
import { readHead } from "../../feed/state.js";
import { ProgressMeter } from "../../pipeline/progress.js";
import { summaryOf } from "../../pipeline/run.js";
import { withStore } from "../../storage/open-store.js";
import { createPool } from "../../tables/changesets/pool.js";
import { hasReached } from "../update/catch-up.js";
import { continueChangesets, positionOf } from "../update/update.js";
import type { Settings } from "./options.js";
import { type LastSeen, type Outcome, outcomeOfFailure, outcomeOfSuccess, type Success } from "./outcome.js";
import { ProblemLog } from "./problem-log.js";
import { Round } from "./round.js";
import { openSavedProblems } from "./saved-state.js";

/** @param isUnattended whether only new problems will be printed, which are then recorded as printed */
export function syncOnce(folder: string, settings: Settings, isUnattended: boolean): Promise<Outcome> {
  const { signal, overwrite, maxAge } = settings;
  return withStore(folder, settings, async (store) => {
    const seen: LastSeen = {};
    const result = await transact(store, { command: "sync", foreign: overwrite ? "replace" : "keep", signal }, (each) =>
      runRound(each, settings, seen),
    ).catch((error: unknown) => ({ error }));
    signal?.throwIfAborted();
    // A run that did not get the lock still needs the data's age.
    seen.dataset ??= (await readCommitted(store).catch(() => undefined))?.manifest;

    const saved = await openSavedProblems(store, seen.dataset?.sync !== undefined);
    const reporting = { maxAge, isUnattended, log: new ProblemLog(saved.earlier, Date.now()) };
    const outcome =
      "error" in result ? outcomeOfFailure(result.error, seen, reporting) : outcomeOfSuccess(result, seen, reporting);
    await saved.save(reporting.log.sightings("summary" in outcome));
    return outcome;
  });
}

/** Keeps `seen` up to date, also when it fails. */
async function runRound(transaction: Transaction, settings: Settings, seen: LastSeen): Promise<Success> {
  const clock = new ProgressMeter([]);
  const before = transaction.current;
  seen.dataset = before;
  // Another table, or other columns, are refused before anything is downloaded.
  if (before) continueChangesets(transaction);
  // This comes before the first request to the feed, so that damage is reported even while the network is down.
  seen.damaged = (await transaction.health()).damaged;
  const pool = createPool(settings.threads, settings.signal);
  return withFeed(settings, before, async (feed) => {
    // A dataset that needs no more of the feed makes no request to it, and so works offline.
    const head =
      before && hasReached(before, settings.stopAt)
        ? { sequence: before.replication?.sequence ?? -1, time: Date.parse(dataTimeOf(before) ?? "") }
        : await readHead(feed, feed.location === before?.replication?.feed);
    const round = new Round(transaction, { feed, head, pool }, settings);
    await round.run((situation) => Object.assign(seen, situation));
    const { counts, warnings, history, context } = round;
    const dataset = transaction.current as Manifest;
    const rebuilt = history.hasRebuilt ?? history.hasRewritten ?? false;
    const summary = {
      ...summaryOf(dataset, clock),
      unchanged: !rebuilt && !history.derivedAgain && counts.applied === 0 && before?.sync !== undefined,
      rebuilt,
      ...history.amountRead,
      ...counts,
      ...positionOf(dataset, context.head),
      warnings,
    };
    return { summary, feed: feed.location, headTime: context.head.time };
  }).finally(() => pool.close());
}
