// Which problems earlier runs have met and printed. cron mails whatever a run prints, so each problem is printed once
// a day at most, and one that may pass by itself only when it has lasted.
import { z } from "zod";
import { DAY_MILLIS } from "../../base/time.js";

export const sightingsSchema = z.record(
  z.string(),
  z.object({ since: z.number(), seenAt: z.number(), toldAt: z.number().optional(), isSudden: z.boolean().optional() }),
);
export type Sightings = z.infer<typeof sightingsSchema>;

export class ProblemLog {
  private readonly met: Sightings = {};

  constructor(
    private readonly earlier: Sightings,
    readonly now: number,
  ) {}

  /** For how many seconds every run has met this problem. */
  lasted(problem: string): number {
    return (this.now - this.meet(problem).since) / 1000;
  }

  /**
   * Whether this problem should be printed now. If so, it counts as printed.
   * @param isSudden whether it is printed when it is first met, and so could come and go from run to run
   */
  claimPrint(problem: string, isSudden: boolean): boolean {
    const sighting = this.meet(problem);
    if (Math.abs(this.now - (sighting.toldAt ?? 0)) < DAY_MILLIS) return false;
    Object.assign(sighting, { toldAt: this.now, isSudden });
    return true;
  }

  /** What the next run needs to know. A run that succeeded ends the problems that it did not meet. */
  sightings(hasSucceeded: boolean): Sightings {
    const kept = Object.entries(this.earlier).filter(([, { seenAt, toldAt = 0, isSudden }]) =>
      hasSucceeded ? isSudden && this.now - toldAt < DAY_MILLIS : this.now - seenAt < 7 * DAY_MILLIS,
    );
    return { ...Object.fromEntries(kept), ...this.met };
  }

  /** A problem stays the same while its times, counts and addresses change. */
  private meet(problem: string): Sightings[string] {
    const key = problem
      .replace(/[0-9a-f-]{32,}|[0-9a-f]*(:[0-9a-f]*){2,}|\d[\d,.]*( (s|min|h|days?)\b)?/g, "")
      .replace(/\s+/g, " ");
    this.met[key] ??= { ...(this.earlier[key] ?? { since: this.now }), seenAt: this.now };
    return this.met[key];
  }
}
