// The problems that earlier runs had, and when they were printed. cron mails whatever a run prints, so each problem is
// printed at most once a day, and a temporary problem only after it has lasted for some time.
import { z } from "zod";
import { OsmChangesetsError, systemCode } from "../../base/errors.js";
import { DAY_MILLIS } from "../../base/time.js";

export const sightingsSchema = z.record(
  z.string(),
  z.object({ since: z.number(), seenAt: z.number(), toldAt: z.number().optional(), isSudden: z.boolean().optional() }),
);
export type Sightings = z.infer<typeof sightingsSchema>;

/** Errors of the same kind about the same files count as one problem, whatever times and counts their messages have. */
export function keyOf(situation: string, error: unknown): string {
  if (!(error instanceof OsmChangesetsError)) return situation;
  const { code, file, paths = [] } = error.details;
  return [situation, code, systemCode(error.cause), file, ...paths].filter(Boolean).join(" ");
}

export class ProblemLog {
  private readonly current: Sightings = {};

  constructor(
    private readonly earlier: Sightings,
    readonly now: number,
  ) {}

  /** For how many seconds every run has had this problem. */
  lasted(key: string): number {
    return (this.now - this.record(key).since) / 1000;
  }

  /**
   * Returns whether this problem should be printed now, and if so, records it as printed.
   * @param isSudden whether it is printed the first time that it occurs, and so could be printed at every second run
   */
  claimPrint(key: string, isSudden: boolean): boolean {
    const sighting = this.record(key);
    if (Math.abs(this.now - (sighting.toldAt ?? 0)) < DAY_MILLIS) return false;
    Object.assign(sighting, { toldAt: this.now, isSudden });
    return true;
  }

  /** What the next run needs to know. A successful run forgets the problems that did not occur in it. */
  sightings(hasSucceeded: boolean): Sightings {
    const kept = Object.entries(this.earlier).filter(([, { seenAt, toldAt = 0, isSudden }]) =>
      hasSucceeded ? isSudden && this.now - toldAt < DAY_MILLIS : this.now - seenAt < 7 * DAY_MILLIS,
    );
    return { ...Object.fromEntries(kept), ...this.current };
  }

  private record(key: string): Sightings[string] {
    this.current[key] ??= { ...(this.earlier[key] ?? { since: this.now }), seenAt: this.now };
    return this.current[key];
  }
}
