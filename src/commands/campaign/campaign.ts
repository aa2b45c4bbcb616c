// A campaign's results: `sync`, `edits` and `report`, one after the other, in one folder.
//
// The datasets have the whole world for the period. Only the report selects rows, so another selection needs no download.
import { join } from "node:path";
import { failure, hasCode, type OsmChangesetsError } from "../../base/errors.js";
import { DAY_MILLIS, formatIsoTime } from "../../base/time.js";
import type { Progress } from "../../pipeline/api-types.js";
import { withAreaRead } from "../../sql/scope.js";
import { followDiffs } from "../edits/follow.js";
import { parseSettings as parseReportSettings, type SettingsOptions } from "../report/options.js";
import { report } from "../report/report.js";
import type { Figures } from "../report/types.js";
import type { SyncOptions } from "../sync/api-types.js";
import { parseSettings as parseSyncSettings } from "../sync/options.js";
import { isTemporary } from "../sync/outcome.js";
import { syncOnce } from "../sync/sync.js";
import type { UpdateProgress } from "../update/api-types.js";
import { hasReached } from "../update/catch-up.js";
import { claimFolders, manifestIn, removeNames } from "./folder.js";

export const PAGE_FILE = "report.html";
export const WATCH_SECONDS = 60;
/** How long `--watch` waits for the diffs, once the changesets have passed the end of the period. */
const DIFFS_PATIENCE_MILLIS = 3_600_000;

type Downloading = Pick<SyncOptions, "threads" | "timeout" | "retries" | "connections" | "signRequest" | "signal">;

export interface CampaignOptions
  extends SettingsOptions,
    Downloading,
    Pick<SyncOptions, "dump" | "feed" | "assumeSorted"> {
  diffs?: string;
  watch?: boolean;
  onProgress?(progress: Progress | UpdateProgress): void;
  /** Is called with a sentence before a long step. */
  onNotice?(message: string): void;
}

export interface CampaignResult {
  figures: Figures;
  /** Why the results are incomplete. A later run may succeed. */
  error?: OsmChangesetsError;
  /** Whether `watch` should run the campaign again. */
  continues: boolean;
}

interface Period {
  since: string;
  until?: string;
  /** A changeset lasts at most a day, so nothing later than this is needed. */
  stopAt?: number;
}

type Fetched = { warnings?: string[]; error?: OsmChangesetsError };

export async function campaign(folder: string, options: CampaignOptions): Promise<CampaignResult> {
  const period = await checkOptions(options);
  const places = await claimFolders(folder);
  const { watch = false, mappers = true } = options;

  const synced = await fetchChangesets(places.changesets, period, options);
  const changesets = await manifestIn(places.changesets);
  if (!changesets) throw synced.error;
  const counted = await fetchEdits(places.edits, period, options);
  const edits = await manifestIn(places.edits);

  const end = period.until ? Date.parse(period.until) : Infinity;
  const isOver = hasReached(changesets, edits && hasReached(edits, end) ? end : end + DIFFS_PATIENCE_MILLIS);
  const continues = watch && (!isOver || synced.error !== undefined);
  const notes = [
    synced.error && "Some changesets may be missing, because they could not be downloaded.",
    counted.error && "What was mapped is missing or incomplete, because the map diffs could not be downloaded.",
  ];
  const figures = await report(places.changesets, {
    ...options,
    mappers,
    // The period before is never downloaded.
    compares: false,
    edits: edits && places.edits,
    output: join(folder, PAGE_FILE),
    mappersCsv: join(folder, "mappers.csv"),
    notes: notes.filter((note) => note !== undefined),
    reloadSeconds: continues ? WATCH_SECONDS : undefined,
  });
  figures.warnings.unshift(...(synced.warnings ?? []), ...(counted.warnings ?? []));
  return { figures, error: synced.error ?? counted.error, continues };
}

/** A wrong option must not show only after the downloads. */
async function checkOptions(options: CampaignOptions): Promise<Period> {
  const { since, until, user, names } = await withAreaRead(parseReportSettings(options), options);
  if (!since) throw failure("usage", "give the start of the campaign, such as --since 2026-12-24T18:00");
  if (user && !names) throw failure("usage", "--user cannot be combined with --no-names", "Use --uid instead.");
  return { since, until, stopAt: until ? Date.parse(until) + DAY_MILLIS : undefined };
}

async function fetchChangesets(folder: string, period: Period, options: CampaignOptions): Promise<Fetched> {
  const { since, until, stopAt } = period;
  const { dump, feed, assumeSorted, names = true, onProgress, onNotice } = options;
  const given = { ...downloading(options), dump, feed, assumeSorted, onProgress };
  const settings = await parseSyncSettings(
    { ...given, since, until, keepUser: names, derive: "all", refresh: "never" },
    { onFeedProgress: onProgress, onRebuild: onNotice },
  );
  // A remembered `--until` must not stay when it is left out, and the data of a past campaign is never too old.
  const table = { ...settings.table, until };
  const outcome = await syncOnce(folder, { ...settings, table, stopAt, maxAge: Infinity }, false);
  if ("summary" in outcome) return outcome.summary;
  if (!isTemporary(outcome.error)) throw outcome.error;
  if (names || !(await manifestIn(folder))?.options.keepUser) return { error: outcome.error };
  // `sync` changes nothing while the feed is unreachable, but removing the names must not wait.
  await removeNames(folder, settings);
  return { error: failure("unavailable", outcome.error.message, "The names have been removed. Try again later.") };
}

async function fetchEdits(folder: string, { since, stopAt }: Period, options: CampaignOptions): Promise<Fetched> {
  const { diffs, onProgress, onNotice } = options;
  const given = { ...downloading(options), diffs, onProgress, onNotice, since, overwrite: true };
  return followDiffs(folder, { ...given, stopAt: stopAt ? formatIsoTime(stopAt) : undefined }).catch((error) => {
    // The changesets alone make a useful page, so a site that has no usable diffs counts as unavailable too.
    if (!isTemporary(error) && !hasCode(error, "input")) throw error;
    return { error: failure("unavailable", error.message, error.details.advice) };
  });
}

function downloading({ threads, timeout, retries, connections, signRequest, signal }: Downloading): Downloading {
  return { threads, timeout, retries, connections, signRequest, signal };
}
