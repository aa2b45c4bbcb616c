// What was tried and did not work, so that it is not tried again at every run.
import { z } from "zod";
import { type Fault, OsmChangesetsError } from "../../base/errors.js";
import { formatDuration } from "../../base/text.js";
import type { Store } from "../../storage/store.js";
import { readNote, writeNote } from "./note.js";

const HOUR_MILLIS = 3_600_000;
const GAP_PAUSE_MILLIS = HOUR_MILLIS / 2;
const MAX_PAUSE_MILLIS = 7 * 24 * HOUR_MILLIS;

/** A wait is over when either clock says so: the feed's may stand still, and the machine's may be wrong. */
const moment = z.object({ feed: z.number(), machine: z.number() });
type Moment = z.infer<typeof moment>;

const noteSchema = z.object({
  gapsTriedAt: moment.optional(),
  /** The dump that was last looked into. */
  seen: z.object({ fingerprint: z.string(), time: z.number() }).optional(),
  failed: z
    .object({
      /** Stands for the dump, its sum and the options. */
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
type Note = z.infer<typeof noteSchema>;

/** A dump that will not be taken, however often it is read. */
export class RefusedDump extends OsmChangesetsError {
  constructor(dump: string, why: string) {
    super({ code: "input", problem: `the dump ${dump} was refused: ${why}`, advice: "Check what --dump points to." });
  }
}

/** Needs the lock. */
export class Attempts {
  private constructor(
    private readonly store: Store,
    private note: Note,
    private readonly feedTime: number,
  ) {}

  static async read(store: Store, feedTime: number): Promise<Attempts> {
    return new Attempts(store, await readNote(store, "attempts", noteSchema), feedTime);
  }

  get areGapsDue(): boolean {
    return !this.note.gapsTriedAt || this.since(this.note.gapsTriedAt) >= GAP_PAUSE_MILLIS;
  }

  triedGaps(): Promise<void> {
    return this.change({ gapsTriedAt: this.now() });
  }

  timeOfDump(fingerprint: string | undefined): number | undefined {
    const { seen } = this.note;
    return seen && seen.fingerprint === fingerprint ? seen.time : undefined;
  }

  sawDump(fingerprint: string, time: number): Promise<void> {
    return this.change({ seen: { fingerprint, time } });
  }

  /** Throws the last failure again, unless it is time for another try. */
  expectDue(key: string): void {
    const { failed } = this.note;
    if (failed?.key !== key) return;
    const { code, problem, count, at, isFinal } = failed;
    // A bad file stays bad. The network or the disk gets its second chance at once.
    const isBadFile = code === "input" || code === "invalid-record";
    const pause = isBadFile ? 24 * HOUR_MILLIS * 2 ** (count - 1) : count === 1 ? 0 : HOUR_MILLIS * 2 ** (count - 2);
    const left = isFinal ? Infinity : Math.min(pause, MAX_PAUSE_MILLIS) - this.since(at);
    if (left <= 0) return;
    const when = isFinal ? "when it changes" : `in ${formatDuration(left / 1000)}, or when it changes`;
    throw new OsmChangesetsError({
      code,
      problem,
      advice: `${failed.advice ?? ""} The dump is read again ${when}.`.trim(),
    });
  }

  failuresOf(key: string): number {
    return this.note.failed?.key === key ? this.note.failed.count : 0;
  }

  failed(key: string, count: number, error: OsmChangesetsError): Promise<void> {
    const { code, advice }: Fault = error.details;
    const isFinal = error instanceof RefusedDump;
    return this.change({ failed: { key, count, at: this.now(), code, problem: error.message, advice, isFinal } });
  }

  /** After a rebuild. */
  async forget(): Promise<void> {
    if (Object.keys(this.note).length > 0)
      await this.change({ gapsTriedAt: undefined, seen: undefined, failed: undefined });
  }

  private async change(changes: Note): Promise<void> {
    this.note = { ...this.note, ...changes };
    await writeNote(this.store, "attempts", this.note);
  }

  private now(): Moment {
    return { feed: this.feedTime, machine: Date.now() };
  }

  private since({ feed, machine }: Moment): number {
    return Math.max(0, this.feedTime - feed, Date.now() - machine);
  }
}
