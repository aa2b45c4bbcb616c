// The times for which a dataset has every changeset. A figure that needs other times is left out, never guessed.
//
// The manifest has the dataset's filters and the time at which its data ends. It does not say when the input begins,
// or whether the input has holes, so those two are judged from the rows.
import { DAY_MILLIS, formatIsoTime } from "../../base/time.js";
import type { Manifest } from "../../dataset/manifest.js";
import type { Scope } from "../../sql/scope.js";
import type { TableOptions } from "../../tables/changesets/options.js";
import { HOUR_MILLIS, periodsIn, type Times } from "./periods.js";
import type { Rows } from "./rows.js";
import { TimeZone } from "./time-zone.js";

export interface Coverage {
  manifest: Manifest;
  options: TableOptions;
  /** The dataset's first and last changeset. */
  stored: Times;
  /** The start of each hour from `start` up to `end` in which the dataset has a changeset, in order. */
  activeHours(start: number, end: number): Promise<number[]>;
}

/** The planet's dumps contain all changesets, from the first. */
const PLANET_DUMP = /^(changesets|discussions)-(\d{6}|latest)\.osm(\.bz2)?$/;
const FIRST_CHANGESET = Date.UTC(2005, 3, 9);
/** The changesets before this day were made afterwards, from older edits. Only a whole history has them. */
const API_HAS_CHANGESETS = Date.UTC(2009, 3, 21);
/** Without the whole history, a mapper counts as new after at least this long without a changeset. */
const MIN_HISTORY_MILLIS = 365 * DAY_MILLIS;
/** A pause is taken for missing data if it is longer than a day, this share of a period, and this many usual pauses. */
const MAX_QUIET_SHARE = 0.05;
const MAX_PAUSE_RATIO = 20;

/** The first and last changeset of a relation, if it has any. */
export async function timesOf({ ask }: Rows, relation: string): Promise<(Times & { count: number }) | undefined> {
  const [times] = await ask<Times & { count: number }>(`SELECT epoch_ms(min(created_at)) AS first,
    epoch_ms(max(created_at)) AS last, count(*) AS count FROM ${relation} HAVING count(*) > 0`);
  return times;
}

export async function coverageOf(rows: Rows, manifest: Manifest, { until }: Scope, selected: Times): Promise<Coverage> {
  const { ask, options } = rows;
  const read = rows.isEverything ? undefined : await timesOf(rows, "changesets");
  // Files that were left out have only changesets from after `until`.
  const hasLater = until && read && read.count < manifest.files.reduce((sum, file) => sum + file.rows, 0);
  const { first, last } = read ?? selected;
  const stored = { first, last: hasLater ? Math.max(last, Date.parse(until)) : last };
  async function activeHours(start: number, end: number): Promise<number[]> {
    const rows = await ask<{ hour: number }>(`
      SELECT DISTINCT epoch_ms(created_at) // ${HOUR_MILLIS} AS hour FROM changesets
      WHERE created_at >= to_timestamp(${start / 1000}) AND created_at < to_timestamp(${end / 1000}) ORDER BY hour`);
    return rows.map(({ hour }) => hour * HOUR_MILLIS);
  }
  return { manifest, options, stored, activeHours };
}

export function millisOf(...times: (string | null | undefined)[]): number[] {
  return times.flatMap((time) => (time ? [Date.parse(time)] : []));
}

/** The time of the feed, or else of the latest input. Null if no input had one. */
export function dataEndOf({ manifest, stored }: { manifest: Manifest; stored?: Times }): string | null {
  const { replication, source } = manifest;
  const end = replication?.timestamp ?? source.latestTimestamp ?? source.timestamp;
  // The latest of several inputs may have had no time, and earlier releases did not record it.
  const isTooEarly = end && stored && !replication && source.inputs > 1 && Date.parse(end) <= stored.last;
  return isTooEarly ? formatIsoTime(stored.last + 1000) : end;
}

/**
 * `covered` is the time that neither a filter nor the end of the data cuts. The charts show the time that was asked for,
 * as far as the data reaches, so that quiet days count; if no time was given, they run from the first changeset to the last.
 */
export function chartTimes(coverage: Coverage, scope: Scope, selected: Times): { shown: Times; covered: Times } {
  const { options, stored } = coverage;
  const [dataEnd = stored.last + 1] = millisOf(dataEndOf(coverage));
  const covered = {
    first: Math.max(...millisOf(scope.since, options.since)),
    last: Math.min(dataEnd, ...millisOf(scope.until, options.until)) - 1,
  };
  const shown = {
    first: scope.since ? Math.max(covered.first, stored.first) : selected.first,
    last: scope.since || scope.until ? Math.max(covered.last, selected.last) : selected.last,
  };
  return { shown, covered };
}

/** The time from which the dataset is known to have every changeset. -Infinity means the whole history. */
function startOf({ manifest, options, stored }: Coverage): number {
  const isInputWhole = PLANET_DUMP.test(manifest.source.name) || stored.first < API_HAS_CHANGESETS;
  if (!isInputWhole) return stored.first;
  const [since = -Infinity] = millisOf(options.since);
  return since <= FIRST_CHANGESET ? -Infinity : since;
}

/** The start of the dataset's history, if that is early enough to know who is new at `time`. */
export function historyBefore(coverage: Coverage, time: number): string | null {
  const start = startOf(coverage);
  if (time - start < MIN_HISTORY_MILLIS) return null;
  return formatIsoTime(start === -Infinity ? coverage.stored.first : start);
}

/** The period before `since`, or the reason why the totals cannot be compared with it. */
export async function periodBefore(
  coverage: Coverage,
  scope: { since: string; until?: string; timeZone?: string },
): Promise<{ since: string; until: string } | { obstacle: string }> {
  const { manifest, options, stored } = coverage;
  const dataEnd = Math.max(stored.last + 1000, ...millisOf(dataEndOf(coverage)));
  const [middle, end] = [Date.parse(scope.since), Math.min(dataEnd, ...millisOf(scope.until, options.until))];
  const start = startBefore(middle, end, new TimeZone(scope.timeZone));

  // Gaps have no times, but all of them are later than the dump.
  const [dumpTime = -Infinity] = millisOf(manifest.source.timestamp);
  if (manifest.replication?.gaps.length && end > dumpTime) return { obstacle: "files of the feed were skipped" };

  const hours = await coverage.activeHours(start, end);
  const pauses = [start, ...hours].map((from, index) => ({ from, to: hours[index] ?? end }));

  // Even a dataset that covers the period has its first changeset a little later: by a pause like any other.
  const longestPause = pauses.slice(1, -1).reduce((longest, { from, to }) => Math.max(longest, to - from), 0);
  const latestStart = start + Math.min(longestPause, (middle - start) / 2);
  if (Math.max(...millisOf(options.since)) > start || startOf(coverage) > latestStart)
    return { obstacle: `the dataset does not reach back to ${formatIsoTime(start)}` };

  const usualPause = (end - start) / hours.length;
  const limit = Math.max(DAY_MILLIS, MAX_QUIET_SHARE * (middle - start), MAX_PAUSE_RATIO * usualPause);
  const completeUntil = PLANET_DUMP.test(manifest.source.name) ? dumpTime : -Infinity;
  const hole = pauses.find(({ from, to }) => to - Math.max(from, completeUntil) > limit);
  if (hole) {
    const [from, to] = [hole.from, hole.to].map((time) => formatIsoTime(time).slice(0, 10));
    return { obstacle: `the dataset has no changesets between ${from} and ${to}, so data may be missing` };
  }
  return { since: formatIsoTime(start), until: scope.since };
}

/** Whole months or days are compared with as many of them, and any other time with one of the same length. */
function startBefore(since: number, until: number, zone: TimeZone): number {
  for (const unit of ["month", "day"] as const) {
    const { numberOf, startOf } = periodsIn(zone, unit);
    const isWhole = [since, until].every((time) => startOf(numberOf(time)) === time);
    if (isWhole) return startOf(2 * numberOf(since) - numberOf(until));
  }
  return 2 * since - until;
}
