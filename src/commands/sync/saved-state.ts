// What one run leaves for the next. A note is no part of the dataset: losing one costs a download or a mail.
import { createHash } from "node:crypto";
import { resolve } from "node:path";
import { z } from "zod";
import { cacheFolder } from "../../base/cache-folder.js";
import { FolderStore } from "../../storage/folder/store.js";
import { hasScheme } from "../../storage/source.js";
import type { Store } from "../../storage/store.js";
import { type Sightings, sightingsSchema } from "./problem-log.js";

/** Not the work folder, which readers take as a sign that there is something to tidy up. */
const NOTES = ".osm-changesets-sync";

const problemsSchema = z.object({ troubles: sightingsSchema.optional() });

/** A note that is missing or damaged is empty. */
export async function readSavedState<Schema extends z.ZodObject>(
  store: Store,
  name: string,
  schema: Schema,
): Promise<z.output<Schema>> {
  try {
    return schema.parse(JSON.parse(String(await store.readWhole(`${NOTES}/${name}.json`))));
  } catch {
    return schema.parse({});
  }
}

/** Returns whether it could be written. It never fails, since that would hide the run's own result. */
export async function writeSavedState(store: Store, name: string, note: object): Promise<boolean> {
  const [path, text] = [`${NOTES}/${name}.json`, JSON.stringify(note)];
  try {
    await store.prepare();
    await store.expectContained(path);
    await store.remove(path);
    if (text === "{}") return true;
    const writer = store.write(path);
    await writer.write(Buffer.from(`${text}\n`));
    await writer.end();
    await store.flush();
    return true;
  } catch {
    return false;
  }
}

/**
 * The note of the problems that earlier runs met. It needs no lock, since a held lock is one of the problems.
 * @param isOurs whether the store has a dataset of `sync`'s. If not, the note is kept in the user's cache folder.
 */
export async function openSavedProblems(
  store: Store,
  isOurs: boolean,
): Promise<{ earlier: Sightings; save(sightings: Sightings): Promise<void> }> {
  const location = hasScheme(store.label) ? store.label : resolve(store.label);
  const inCache = {
    store: new FolderStore(cacheFolder()),
    name: createHash("sha256").update(location).digest("hex").slice(0, 32),
  };
  const places = isOurs ? [{ store, name: "troubles" }, inCache] : [inCache];
  const earlier: Sightings = {};
  for (const place of places)
    Object.assign(earlier, (await readSavedState(place.store, place.name, problemsSchema)).troubles);

  async function save(troubles: Sightings): Promise<void> {
    if (JSON.stringify(troubles) === JSON.stringify(earlier)) return;
    // The first place that can be written gets the note, and the others are emptied.
    let note: object = Object.keys(troubles).length > 0 ? { troubles } : {};
    for (const place of places) if (await writeSavedState(place.store, place.name, note)) note = {};
  }
  return { earlier, save };
}
