// What one run leaves for the next. A note is no part of the dataset: losing one costs a download or a mail.
import type { z } from "zod";
import type { Store } from "../../storage/store.js";

/** Not the work folder, which readers take as a sign that there is something to tidy up. */
const NOTES = ".osm-changesets-sync";

/** One that is missing or damaged is empty. */
export async function readNote<Schema extends z.ZodObject>(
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

export async function writeNote(store: Store, name: string, note: object): Promise<void> {
  const [path, text] = [`${NOTES}/${name}.json`, JSON.stringify(note)];
  await store.prepare();
  await store.expectContained(path);
  await store.remove(path);
  if (text === "{}") return;
  const writer = store.write(path);
  await writer.write(Buffer.from(`${text}\n`));
  await writer.end();
  await store.flush();
}
