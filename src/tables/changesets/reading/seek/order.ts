// What "sorted by creation time" means, and so which changesets can be left unread.
//
// An input is sorted if no changeset was created more than a day before one that precedes it. All times before 2010
// count as the start of 2010, because the planet's changesets up to April 2009 are not in time order.
//
// In a sorted input, a changeset from more than a day before `since` proves that none before it is wanted. One from
// more than a day after `until` proves that none after it is wanted.
import { DAY_MILLIS } from "../../../../base/time.js";
import { type Batch, columnNamed, viewOf } from "../../../../columns/types.js";

const MARGIN_MILLIS = DAY_MILLIS;
const SORTED_FROM = Date.UTC(2010, 0, 1);

export interface Period {
  since?: string;
  until?: string;
}

/** The creation times of consecutive changesets. */
export interface TimeSpan {
  earliest: number;
  latest: number;
  isSorted: boolean;
}

export const EMPTY_SPAN: TimeSpan = { earliest: Infinity, latest: -Infinity, isSorted: true };

export function hasPeriod({ since, until }: Period): boolean {
  return since !== undefined || until !== undefined;
}

/** The period with its margins. A bound is infinite if nothing can be skipped on that side. */
export function boundsOf({ since, until }: Period): { lower: number; upper: number } {
  const lower = since === undefined ? -Infinity : Date.parse(since) - MARGIN_MILLIS;
  const upper = until === undefined ? Infinity : Math.max(Date.parse(until), SORTED_FROM) + MARGIN_MILLIS;
  return { lower: lower > SORTED_FROM ? lower : -Infinity, upper };
}

export function creationTimes(records: Batch): number[] {
  const created = viewOf(columnNamed(records, "created_at"), BigInt64Array);
  return Array.from(created.subarray(0, records.rows), (millis) => Math.max(Number(millis), SORTED_FROM));
}

export function spanOf(times: readonly number[]): TimeSpan {
  let { earliest, latest, isSorted } = EMPTY_SPAN;
  for (const time of times) {
    if (time < latest - MARGIN_MILLIS) isSorted = false;
    earliest = Math.min(earliest, time);
    latest = Math.max(latest, time);
  }
  return { earliest, latest, isSorted };
}

/** The span of `first` followed by `second`. */
export function joinSpans(first: TimeSpan, second: TimeSpan): TimeSpan {
  return {
    earliest: Math.min(first.earliest, second.earliest),
    latest: Math.max(first.latest, second.latest),
    isSorted: first.isSorted && second.isSorted && second.earliest >= first.latest - MARGIN_MILLIS,
  };
}
