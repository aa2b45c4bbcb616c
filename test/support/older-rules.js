import { Draft } from "../../dist/dataset/commit/draft.js";
import { transact } from "../../dist/dataset/commit/transaction.js";
import { createManifest } from "../../dist/dataset/manifest.js";
import { withStore } from "../../dist/storage/open-store.js";

/** Makes a dataset, in a folder or a bucket, claim that version 1 of the rules made it with these options. */
export function markAsVersion1(location, options) {
  return withStore(location, {}, (store) =>
    transact(store, { command: "test", foreign: "keep" }, (transaction) => {
      const { current } = transaction;
      const manifest = createManifest({ ...current, options: { ...current.options, ...options, rulesVersion: 1 } });
      return new Draft(transaction, current, manifest).commit();
    }),
  );
}
