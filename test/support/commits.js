// For tests of commits.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { transact } from "../../dist/dataset/commit/transaction.js";
import { withStore } from "../../dist/storage/open-store.js";
import { changeset, osm } from "./changesets.js";
import { manifestOf, snapshot, tempFile } from "./cli.js";

/** An input with a changeset for each id, of that year. */
export const inYears = (years) =>
  tempFile(
    osm(
      Object.entries(years)
        .map(([id, year]) => changeset(id, "", "", `${year}-06-01T00:00:00Z`))
        .join(""),
    ),
  );

/** Everything in a folder, with the manifest's time of writing left out. */
export const stateOf = (folder) => ({ ...snapshot(folder), "_manifest.json": manifestOf(folder).files });

/** Makes `location` a dataset of `count` copies of the first file of the dataset `model`. */
export function commitCopies(location, model, count) {
  const manifest = manifestOf(model);
  const [entry] = manifest.files;
  const bytes = readFileSync(join(model, entry.path));
  const files = Array.from({ length: count }, (_, part) => ({
    ...entry,
    path: entry.path.replace("part-0", `part-${part}`),
  }));
  return withStore(location, {}, (store) =>
    transact(store, { command: "test", foreign: "refuse" }, async (transaction) => {
      const staged = new Map(files.map(({ path }) => [path, transaction.createFile()]));
      for (const file of staged.values()) await file.append(bytes);
      await transaction.commit({
        base: transaction.current,
        manifest: { ...manifest, files, rows: count * entry.rows },
        staged,
      });
    }),
  );
}
