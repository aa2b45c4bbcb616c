// The problems that earlier runs had, and when they were printed. cron mails whatever a run prints, so each problem is
// printed at most once a day, and a temporary problem only after it has lasted for some time.
import { z } from "zod";
import { DAY_MILLIS } from "../../base/time.js";

export const sightingsSchema = z.record(
  z.string(),
  z.object({ since: z.number(), seenAt: z.number(), toldAt: z.number().optional(), isSudden: z.boolean().optional() }),
);
export type Sightings = z.infer<typeof sightingsSchema>;

export class ProblemLog {
  private readonly current: Sightings = {};

  constructor(
    private readonly earlier: Sightings,
    readonly now: number,
  ) {}

  /** For how many seconds every run has had this problem. */
  lasted(problem: string): number {
    return (this.now - this.record(problem).since) / 1000;
  }

  /**
   * Returns whether this problem should be printed now, and if so, records it as printed.
   * @param isSudden whether it is printed the first time that it occurs, and so could be printed at every second run
   */
  claimPrint(problem: string, isSudden: boolean): boolean {
    const sighting = this.record(problem);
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

  /** Messages that differ only in their times, counts and addresses count as the same problem. */
  private record(problem: string): Sightings[string] {
    const key = problem
      .replace(/[0-9a-f-]{32,}|[0-9a-f]*(:[0-9a-f]*){2,}|\d[\d,.]*( (s|min|h|days?)\b)?/g, "")
      .replace(/\s+/g, " ");
    this.current[key] ??= { ...(this.earlier[key] ?? { since: this.now }), seenAt: this.now };
    return this.current[key];
  }
}
