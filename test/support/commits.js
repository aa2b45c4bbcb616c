// Commits of many files, without a conversion for each.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { transact } from "../../dist/dataset/transaction.js";
import { withStore } from "../../dist/storage/open-store.js";
import { manifestOf } from "./cli.js";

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
      await transaction.commit({ ...manifest, files, rows: count * entry.rows }, staged);
    }),
  );
}
