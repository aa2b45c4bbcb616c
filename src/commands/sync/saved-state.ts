// Small JSON files that one run of `sync` saves for the next. They are not part of the dataset: losing one only causes
// an extra download or a repeated warning.
import { createHash } from "node:crypto";
import { resolve } from "node:path";
import { z } from "zod";
import { cacheFolder } from "../../base/cache-folder.js";
import { FolderStore } from "../../storage/folder/store.js";
import { hasScheme } from "../../storage/source.js";
import type { Store } from "../../storage/store.js";
import { type Sightings, sightingsSchema } from "./problem-log.js";

/** This is not the work folder, because readers take that as a sign of an unfinished commit. */
const STATE_FOLDER = ".osm-changesets-sync";

const problemsSchema = z.object({ troubles: sightingsSchema.optional() });

/** A file that is missing or damaged counts as empty. */
export async function readSavedState<Schema extends z.ZodObject>(
  store: Store,
  name: string,
  schema: Schema,
): Promise<z.output<Schema>> {
  try {
    return schema.parse(JSON.parse(String(await store.readWhole(`${STATE_FOLDER}/${name}.json`))));
  } catch {
    return schema.parse({});
  }
}

/** Returns whether the file could be written. It never throws, because that would hide the run's own result. */
export async function writeSavedState(store: Store, name: string, content: object): Promise<boolean> {
  const [path, text] = [`${STATE_FOLDER}/${name}.json`, JSON.stringify(content)];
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
 * The record of the problems that earlier runs had. It needs no lock, since a held lock is one of the problems.
 * @param isOurs whether the store has a dataset that `sync` wrote. If not, the record is in the user's cache folder.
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
    // The first place that can be written gets the record, and the others are emptied.
    let content: object = Object.keys(troubles).length > 0 ? { troubles } : {};
    for (const place of places) if (await writeSavedState(place.store, place.name, content)) content = {};
  }
  return { earlier, save };
}
