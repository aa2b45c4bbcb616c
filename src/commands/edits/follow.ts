// Starts an edits dataset from a site's map diffs, or brings it up to date.
import { isDeepStrictEqual } from "node:util";
import type { z } from "zod";
import { failure } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import { isInFuture } from "../../base/time.js";
import { expectUndamaged } from "../../dataset/commit/damage.js";
import { Draft } from "../../dataset/commit/draft.js";
import { type Transaction, transact } from "../../dataset/commit/transaction.js";
import { createManifest, dataTimeOf, type Gap, type Manifest, OSM_ATTRIBUTION } from "../../dataset/manifest.js";
import { DEFAULT_DIFFS, openDiffSite } from "../../feed/diffs.js";
import { MARGIN_MILLIS } from "../../feed/find-start.js";
import { withFeeds } from "../../feed/open.js";
import type { Summary } from "../../pipeline/api-types.js";
import { ProgressMeter } from "../../pipeline/progress.js";
import { asJson, summaryOf } from "../../pipeline/run.js";
import { withStore } from "../../storage/open-store.js";
import { DEFAULT_KEYS, editFields } from "../../tables/edits/table.js";
import { DiffCatchUp } from "./catch-up.js";
import { type EditsOptions, type FollowSettings, followSchema, periodOf, storedOptions } from "./options.js";
import { describeTable } from "./stored-edits.js";

export type FollowOptions = z.input<typeof followSchema>;

export interface FollowSummary extends Summary {
  /** How many diffs this run counted. */
  applied: number;
  /** The stamp of the last diff that has been counted. */
  timestamp: string | null;
  /** Whether the dataset has passed its `--until`. */
  complete: boolean;
  /** The ranges of diffs that were skipped, both ends included. */
  gaps: Gap[];
}

export async function followDiffs(folder: string, given: FollowOptions): Promise<FollowSummary> {
  const options = parseOptions(followSchema, given);
  periodOf(options);
  const clock = new ProgressMeter([]);

  async function follow(transaction: Transaction): Promise<FollowSummary> {
    const { current } = transaction;
    const { draft, table, warnings = [], isDone } = await draftFor(transaction, options);
    // An upload is in the diff in which it finishes, which may be some minutes after the time of its elements.
    const periodEnd = periodOf(table).until + MARGIN_MILLIS;
    const end = Math.min(periodEnd, options.stopAt ? Date.parse(options.stopAt) : Infinity);
    let applied = 0;
    if (!isDone && (!isPast(draft.manifest, end) || table.until !== draft.manifest.options.until)) {
      const known = draft.manifest.source.name;
      const { diffs = known } = options;
      await withFeeds(options, async (open) => {
        const site = await openDiffSite(open, diffs, draft.manifest === current && diffs === known);
        const catchUp = new DiffCatchUp(draft, site, table, options);
        await catchUp.run(end);
        applied = catchUp.applied;
        warnings.push(...catchUp.warnings);
      });
    }
    const { manifest } = draft;
    return {
      ...summaryOf(manifest, clock),
      unchanged: manifest === current,
      applied,
      timestamp: dataTimeOf(manifest),
      complete: isPast(manifest, periodEnd),
      gaps: manifest.replication?.gaps ?? [],
      warnings,
    };
  }
  const foreign = options.overwrite ? "replace" : "keep";
  return withStore(folder, options, (store) =>
    transact(store, { command: "edits", foreign, signal: options.signal }, follow),
  );
}

/** A stamp in the future comes from a wrong clock, and must not end the dataset's period. */
function isPast(dataset: Manifest, time: number): boolean {
  const stamp = Date.parse(dataTimeOf(dataset) ?? "");
  return stamp > time && !isInFuture(stamp, Date.now());
}

/** The dataset to continue, or else an empty one, and the options that it is to have. */
async function draftFor(
  transaction: Transaction,
  options: FollowSettings,
): Promise<{ draft: Draft; table: EditsOptions; warnings?: string[]; isDone?: boolean }> {
  const { store, current } = transaction;
  const stored = current?.table === "edits" && current.source.isFeed ? storedOptions(current) : undefined;
  const { keys = stored?.keys ?? DEFAULT_KEYS, since = stored?.since, overwrite } = options;
  const table = { keys, since, until: options.until ?? (since === stored?.since ? stored?.until : undefined) };
  if (!since) {
    const advice = "Pass --since to start from the planet's diffs, or give osmChange files before the folder.";
    throw failure("usage", `${store.label} has no edits to continue, and no --since is given`, advice);
  }

  let obstacle = `it contains ${current?.table === "edits" ? "edits that were counted from files" : current?.table}`;
  if (current && stored) {
    const health = await transaction.health();
    const isSame = since === stored.since && isDeepStrictEqual(keys, stored.keys);
    const newest = Date.parse(current.source.timestamp ?? "");
    const { until } = periodOf(table);
    const hasTooMuch = until < periodOf(stored).until && newest >= until;
    if (isSame && !(overwrite && (hasTooMuch || health.damaged.length > 0))) {
      expectUndamaged(store, health, "Restore it from a backup, or pass --overwrite to count the edits again.");
      const warning = `${store.label} already has edits after --until; to count again without them, pass --overwrite`;
      const draft = Draft.continuing(transaction, editFields(keys));
      return hasTooMuch ? { draft, table: stored, warnings: [warning], isDone: true } : { draft, table };
    }
    obstacle = `it was started with --since ${stored.since} and --keys ${stored.keys}`;
  }
  if (current && !overwrite) {
    const advice = "Choose another folder, or pass --overwrite to replace it.";
    throw failure(stored ? "usage" : "dataset", `cannot continue ${store.label}: ${obstacle}`, advice);
  }
  const name = current && stored ? current.source.name : DEFAULT_DIFFS;
  const empty = createManifest({
    ...describeTable(keys),
    table: "edits",
    source: { name, size: null, timestamp: null, inputs: 1, fingerprint: null, isFeed: true },
    options: asJson(table),
    skipped: 0,
    files: [],
    attribution: OSM_ATTRIBUTION,
  });
  return { draft: new Draft(transaction, current, empty), table };
}
