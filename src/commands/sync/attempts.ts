// What earlier runs have tried, and when it is time to retry. Without this, cron would repeat a failing download at every run.
import { z } from "zod";
import { OsmChangesetsError } from "../../base/errors.js";
import { formatDuration } from "../../base/text.js";
import { formatIsoTime, isInFuture } from "../../base/time.js";
import type { Manifest } from "../../dataset/manifest.js";

const HOUR_MILLIS = 3_600_000;
const GAP_PAUSE_MILLIS = HOUR_MILLIS / 2;
const MAX_PAUSE_MILLIS = 7 * 24 * HOUR_MILLIS;

/** A wait is over when either clock says so: the feed's clock may stop, and the machine's clock may be wrong. */
const moment = z.object({ feed: z.number(), machine: z.number() });
export type Moment = z.infer<typeof moment>;

export const attemptsSchema = z.object({
  gapsTriedAt: moment.optional(),
  /** The last dump whose header was read. */
  seen: z.object({ fingerprint: z.string(), time: z.number() }).optional(),
  /** The last rebuild, if it failed. */
  failed: z
    .object({
      /** Identifies the dump, its checksum and the table's options. */
      key: z.string(),
      count: z.number(),
      at: moment,
      code: z.enum(["usage", "input", "invalid-record", "dataset", "locked", "unavailable", "failed"]),
      problem: z.string(),
      advice: z.string().optional(),
      isFinal: z.boolean(),
    })
    .optional(),
});
export type Attempts = z.infer<typeof attemptsSchema>;

/** A dump that will not be taken, however often it is read. */
export class RefusedDump extends OsmChangesetsError {
  constructor(dump: string, why: string) {
    super({ code: "input", problem: `the dump ${dump} was refused: ${why}`, advice: "Check what --dump points to." });
  }
}

/** Whether this time is in the future by both clocks. */
export function isAhead(time: string | null, now: Moment): boolean {
  return isInFuture(Date.parse(time ?? ""), now.feed, now.machine);
}

export function refuseByTime(
  { label, time }: { label: string; time: number },
  dataset: Manifest | undefined,
  now: Moment,
): RefusedDump | undefined {
  if (Number.isNaN(time)) return new RefusedDump(label, "it has no timestamp");
  const [dated, own] = [formatIsoTime(time), dataset?.source.timestamp];
  if (isInFuture(time, now.feed, now.machine))
    return new RefusedDump(label, `it is dated ${dated}, which is in the future`);
  if (!own || time >= Date.parse(own) || isAhead(own, now)) return undefined;
  return new RefusedDump(label, `it is dated ${dated}, which is older than the dataset's own dump, dated ${own}`);
}

export function areGapsDue({ gapsTriedAt }: Attempts, now: Moment): boolean {
  return !gapsTriedAt || millisBetween(gapsTriedAt, now) >= GAP_PAUSE_MILLIS;
}

/** The record of one more failure of the rebuild that `key` identifies. */
export function failureAfter(
  { failed }: Attempts,
  key: string,
  error: OsmChangesetsError,
  at: Moment,
): Attempts["failed"] {
  const { code, advice } = error.details;
  const count = failed?.key === key ? failed.count + 1 : 1;
  return { key, count, at, code, problem: error.message, advice, isFinal: error instanceof RefusedDump };
}

/** The last failure of the rebuild that `key` identifies, unless it is time to retry. */
export function pendingFailure({ failed }: Attempts, key: string, now: Moment): OsmChangesetsError | undefined {
  if (failed?.key !== key) return undefined;
  const { code, problem, count, at, isFinal } = failed;
  // A bad file is unlikely to change soon. After a first network or disk error, the next run retries immediately.
  const isBadFile = code === "input" || code === "invalid-record";
  const pause = isBadFile ? 24 * HOUR_MILLIS * 2 ** (count - 1) : count === 1 ? 0 : HOUR_MILLIS * 2 ** (count - 2);
  const left = isFinal ? Infinity : Math.min(pause, MAX_PAUSE_MILLIS) - millisBetween(at, now);
  if (left <= 0) return undefined;
  const when = isFinal ? "when it changes" : `in ${formatDuration(left / 1000)}, or when it changes`;
  const advice = `${failed.advice ?? ""} The dump is read again ${when}.`.trim();
  return new OsmChangesetsError({ code, problem, advice });
}

function millisBetween(then: Moment, now: Moment): number {
  return Math.max(0, now.feed - then.feed, now.machine - then.machine);
}
