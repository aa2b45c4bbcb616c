// The two datasets in a campaign's folder.
import { existsSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { failure } from "../../base/errors.js";
import { transact } from "../../dataset/commit/transaction.js";
import { MANIFEST_FILE } from "../../dataset/layout.js";
import type { Manifest } from "../../dataset/manifest.js";
import { readCommitted } from "../../dataset/open.js";
import { asDatasetError } from "../../storage/errors.js";
import { withStore } from "../../storage/open-store.js";
import { hasScheme } from "../../storage/source.js";
import { storedOptions, tableOptionsOf } from "../../tables/changesets/options.js";
import { createPool } from "../../tables/changesets/pool.js";
import { rewriteDraft } from "../../tables/changesets/stored/rewrite.js";
import type { Settings } from "../sync/options.js";
import { continueChangesets } from "../update/update.js";

/** An empty file in each dataset of a campaign. Readers ignore it. */
const MARK = ".osm-changesets-campaign";

/** A campaign cuts its datasets down to its period, so it must never take one that was made for something else. */
export async function claimFolders(folder: string): Promise<Record<"changesets" | "edits", string>> {
  if (hasScheme(folder)) throw failure("usage", "campaign writes to a local folder only");
  const places = { changesets: join(folder, "changesets"), edits: join(folder, "edits") };
  const unmarked = Object.values(places).filter((place) => !existsSync(join(place, MARK)));
  const foreign = unmarked.find((place) => existsSync(join(place, MANIFEST_FILE)));
  if (foreign) {
    const advice = "Choose another folder. To report on that dataset, use `osm-changesets report`.";
    throw failure("dataset", `${foreign} contains a dataset that campaign did not write`, advice);
  }
  try {
    for (const place of unmarked) {
      await mkdir(place, { recursive: true });
      await writeFile(join(place, MARK), "");
    }
  } catch (error) {
    throw asDatasetError(error, folder);
  }
  return places;
}

export function removeNames(folder: string, { threads, signal }: Settings): Promise<void> {
  const pool = createPool(threads, signal);
  return withStore(folder, {}, (store) =>
    transact(store, { command: "campaign", foreign: "keep", signal }, (transaction) => {
      const draft = continueChangesets(transaction);
      return rewriteDraft(draft, pool, tableOptionsOf({ ...storedOptions(draft.manifest.options), keepUser: false }));
    }),
  ).finally(() => pool.close());
}

export function manifestIn(folder: string): Promise<Manifest | undefined> {
  return withStore(folder, {}, async (store) => (await readCommitted(store))?.manifest);
}
