// When a trouble needs a person. cron mails whatever a run prints, so each is told once a day at most, and one
// that may pass by itself only when it has lasted.
import { createHash } from "node:crypto";
import { resolve } from "node:path";
import { z } from "zod";
import { cacheFolder } from "../../base/cache-folder.js";
import { DAY_MILLIS } from "../../base/time.js";
import { FolderStore } from "../../storage/folder/store.js";
import { hasScheme } from "../../storage/source.js";
import type { Store } from "../../storage/store.js";
import { readNote, writeNote } from "./note.js";

const noteSchema = z.object({
  troubles: z
    .record(
      z.string(),
      z.object({
        since: z.number(),
        seenAt: z.number(),
        toldAt: z.number().optional(),
        isSudden: z.boolean().optional(),
      }),
    )
    .optional(),
});
type Sightings = NonNullable<z.infer<typeof noteSchema>["troubles"]>;

/** It needs no lock, since a held lock is one of the troubles. */
export class Troubles {
  private readonly met: Sightings = {};

  private constructor(
    /** Where the note may be, the best place first. */
    private readonly places: { store: Store; name: string }[],
    private readonly earlier: Sightings,
  ) {}

  /** @param isOurs whether the store has a dataset of `sync`'s. Into any other, nothing is written. */
  static async read(store: Store, isOurs: boolean): Promise<Troubles> {
    const location = hasScheme(store.label) ? store.label : resolve(store.label);
    const spare = {
      store: new FolderStore(cacheFolder()),
      name: createHash("sha256").update(location).digest("hex").slice(0, 32),
    };
    const places = isOurs ? [{ store, name: "troubles" }, spare] : [spare];
    const earlier: Sightings = {};
    for (const place of places) Object.assign(earlier, (await readNote(place.store, place.name, noteSchema)).troubles);
    return new Troubles(places, earlier);
  }

  /** For how many seconds every run has met this. */
  lasted(trouble: string): number {
    return (Date.now() - this.meet(trouble).since) / 1000;
  }

  /**
   * Whether this should be printed now. If so, it counts as told.
   * @param isSudden whether it is told at its first sight, and so could come and go from run to run
   */
  isNews(trouble: string, isSudden: boolean): boolean {
    const sighting = this.meet(trouble);
    if (Math.abs(Date.now() - (sighting.toldAt ?? 0)) < DAY_MILLIS) return false;
    Object.assign(sighting, { toldAt: Date.now(), isSudden });
    return true;
  }

  /** @param isOver whether the run went well, which ends the troubles that it did not meet */
  async save(isOver: boolean): Promise<void> {
    const kept = Object.entries(this.earlier).filter(([, { seenAt, toldAt = 0, isSudden }]) =>
      isOver ? isSudden && Date.now() - toldAt < DAY_MILLIS : Date.now() - seenAt < 7 * DAY_MILLIS,
    );
    const troubles = { ...Object.fromEntries(kept), ...this.met };
    if (JSON.stringify(troubles) === JSON.stringify(this.earlier)) return;
    let note: object = Object.keys(troubles).length > 0 ? { troubles } : {};
    for (const { store, name } of this.places) {
      // Where no note can be kept, a person hears of the trouble too often, which is the lesser harm.
      if (
        await writeNote(store, name, note).then(
          () => true,
          () => false,
        )
      )
        note = {};
    }
  }

  /** A trouble stays the same while its times, counts and addresses change. */
  private meet(trouble: string): Sightings[string] {
    const key = trouble
      .replace(/[0-9a-f-]{32,}|[0-9a-f]*(:[0-9a-f]*){2,}|\d[\d,.]*( (s|min|h|days?)\b)?/g, "")
      .replace(/\s+/g, " ");
    this.met[key] ??= { ...(this.earlier[key] ?? { since: Date.now() }), seenAt: Date.now() };
    return this.met[key];
  }
}
