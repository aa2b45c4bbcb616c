// Decides which files and row groups of a changeset dataset can have rows that were created in a period.
import { boundsOf } from "../formats/parquet/footer.js";
import type { GroupMetadata } from "../formats/parquet/thrift-types.js";

/** ISO times. `since` is included, and `until` is not. */
export interface Period {
  since?: string;
  until?: string;
}

/** Milliseconds since 1970. Both ends are included. */
type Span = [earliest: number, latest: number];

const ANY_TIME: Span = [-Infinity, Infinity];

/** False only if the file's path, or the statistics of one of its row groups, prove that no row is in the period. */
export function mayHaveRows({ since, until }: Period, path: string, group?: GroupMetadata): boolean {
  const [from, to] = [since ? Date.parse(since) : -Infinity, until ? Date.parse(until) : Infinity];
  const partition = spanOfPartition(path);
  const stated = group ? spanOfGroup(group) : ANY_TIME;
  // The footer of an earlier release's file has no checksum. So statistics that cannot be right are not used.
  const isPossible = partition[0] <= stated[0] && stated[0] <= stated[1] && stated[1] <= partition[1];
  const [earliest, latest] = isPossible ? stated : partition;
  return latest >= from && earliest < to;
}

function spanOfPartition(path: string): Span {
  const [, year, month] = /^opened_year=(-?\d+)\/(?:opened_month=(\d+)\/)?/.exec(path) ?? [];
  if (year === undefined) return ANY_TIME;
  // `Date.UTC` would read the year 99 as 1999.
  const startOf = (monthIndex: number): number => new Date(0).setUTCFullYear(Number(year), monthIndex);
  return [startOf(Number(month ?? 1) - 1), startOf(Number(month ?? 12)) - 1];
}

function spanOfGroup(group: GroupMetadata): Span {
  const bounds = boundsOf(group, "created_at");
  if (bounds?.min.length !== 8 || bounds.max.length !== 8) return ANY_TIME;
  return [Number(bounds.min.readBigInt64LE()), Number(bounds.max.readBigInt64LE())];
}
