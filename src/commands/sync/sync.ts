// Keeps a dataset current from dump and feed, and decides what a person should hear of it.
import { hasCode, messageOf, OsmChangesetsError } from "../../base/errors.js";
import { formatDuration } from "../../base/text.js";
import { DAY_MILLIS, formatIsoTime } from "../../base/time.js";
import { dataTimeOf, type Manifest } from "../../dataset/manifest.js";
import { readCommitted } from "../../dataset/open.js";
import { transact } from "../../dataset/transaction.js";
import { ProgressMeter } from "../../pipeline/progress.js";
import { summaryOf } from "../../pipeline/run.js";
import { withStore } from "../../storage/open-store.js";
import type { Store } from "../../storage/store.js";
import { createPool } from "../../tables/changesets/pool.js";
import { withFeed } from "../update/open-feed.js";
import { readHead } from "../update/state.js";
import { expectChangesets, positionOf } from "../update/update.js";
import type { SyncSummary } from "./api-types.js";
import { Attempts } from "./attempts.js";
import type { Settings } from "./options.js";
import { Round } from "./round.js";
import { Troubles } from "./troubles.js";

export type Outcome =
  | { summary: SyncSummary /** The warnings that need a person. */; news: string[] }
  | { error: unknown; isNews: boolean };

/** @param isUnattended whether only news will be printed, which is then noted as told */
export function syncOnce(folder: string, settings: Settings, isUnattended: boolean): Promise<Outcome> {
  return withStore(folder, settings, async (store) => {
    // So that the first look is signed too. A folder is not made before the checks.
    if (store.remote) await store.prepare();
    const known: Known = { dataset: (await readCommitted(store).catch(() => undefined))?.manifest };
    const result = await doWhatIsDue(store, settings, known).catch((error: unknown) => ({ error }));
    settings.signal?.throwIfAborted();

    const troubles = await Troubles.read(store, known.dataset?.sync !== undefined);
    const isNews = (trouble: string, isSudden: boolean): boolean => !isUnattended || troubles.isNews(trouble, isSudden);
    let outcome: Outcome;
    if ("error" in result) {
      const error = escalated(result.error, known, troubles, settings);
      outcome = { error, isNews: isPassing(error) ? !isUnattended : isNews(messageOf(error), error === result.error) };
    } else {
      const { summary, dumpFault, stalled } = result;
      const dump =
        dumpFault && `went on without a new dump: ${dumpFault.message}. ${dumpFault.details.advice ?? ""}`.trim();
      // The data is current, so a dump that is out of reach can wait.
      const canWait = isPassing(dumpFault) && troubles.lasted("no dump") * 1000 < DAY_MILLIS;
      summary.warnings.push(...[dump, stalled].filter((warning) => warning !== undefined));
      const news = [
        dump && dumpFault && !canWait && isNews(dumpFault.message, !isPassing(dumpFault)) && dump,
        stalled && isNews(stalled, false) && stalled,
      ];
      outcome = { summary, news: news.filter((warning) => typeof warning === "string") };
    }
    await troubles.save("summary" in outcome);
    return outcome;
  });
}

/** The dataset as it was last seen, whether or not the run gets to its end. */
interface Known {
  dataset?: Manifest;
  /** Whether the run failed for want of a dump, which leaves the data current. */
  lacksDump?: boolean;
}

interface Done {
  summary: SyncSummary;
  dumpFault?: OsmChangesetsError;
  stalled?: string;
}

async function doWhatIsDue(store: Store, settings: Settings, known: Known): Promise<Done> {
  const { threads, signal, overwrite, maxAge } = settings;
  const clock = new ProgressMeter([]);
  if (known.dataset) expectChangesets(store, known.dataset);
  const foreign = overwrite ? "replace" : known.dataset ? "keep" : "refuse";
  const pool = createPool(threads, signal);
  try {
    return await transact(store, { command: "sync", foreign, signal }, (transaction) => {
      const before = transaction.current;
      if (before) expectChangesets(store, before);
      return withFeed(settings, before, async (feed) => {
        const head = await readHead(feed, feed.location === before?.replication?.feed);
        const round = new Round(transaction, { feed, head, pool }, await Attempts.read(store, head.time), settings);
        await round
          .run()
          .finally(() =>
            Object.assign(known, { dataset: transaction.current, lacksDump: round.dumpFault !== undefined }),
          );
        const { counts, warnings, isRebuilt, dumpFault, following } = round;
        const dataset = transaction.current as Manifest;
        const summary = {
          ...summaryOf(dataset, clock),
          unchanged: dataset === before || (!isRebuilt && counts.applied === 0 && before?.sync !== undefined),
          rebuilt: isRebuilt,
          ...counts,
          ...positionOf(dataset, following.head),
          warnings,
        };
        const age = ageOf(following.head.time);
        const stalled = `the feed ${feed.location} has stood still since ${formatIsoTime(following.head.time)}, ${formatDuration(age)} ago`;
        return { summary, dumpFault, stalled: age > maxAge ? stalled : undefined };
      });
    });
  } finally {
    await pool.close();
  }
}

function isPassing(error: unknown): error is OsmChangesetsError {
  return hasCode(error, "locked") || hasCode(error, "unavailable");
}

/** A fault that may pass becomes a failure once the data is older than `--max-age`, or there has been none for so long. */
function escalated(error: unknown, { dataset, lacksDump }: Known, troubles: Troubles, { maxAge }: Settings): unknown {
  if (!isPassing(error)) return error;
  const time = dataset && dataTimeOf(dataset);
  const age = time ? ageOf(Date.parse(time)) : 0;
  const lasted = !time || lacksDump ? troubles.lasted("no dump") : 0;
  if (Math.max(age, lasted) <= maxAge) return error;
  const stale =
    age > maxAge
      ? `The data is from ${time}, ${formatDuration(age)} ago`
      : `This has gone on for ${formatDuration(lasted)}`;
  const advice = `${stale}, which is more than --max-age. ${error.details.advice ?? ""}`.trim();
  return new OsmChangesetsError({ ...error.details, code: "failed", advice }, { cause: error });
}

function ageOf(time: number): number {
  return (Date.now() - time) / 1000;
}
