import { z } from "zod";
import { parseOptions } from "../base/options.js";
import { type EncryptionOptions, expectEncryptable } from "./encryption.js";
import { asDatasetError } from "./errors.js";
import { FolderStore } from "./folder/store.js";
import { networkShape } from "./options.js";
import { isBucket, isUrl, type SourceOptions } from "./source.js";
import type { Store } from "./store.js";

/** The store that a user has named. Nothing is read or created yet. */
export async function openStore(location: string, options: SourceOptions & EncryptionOptions): Promise<Store> {
  if (isUrl(location)) return new (await import("./http/store.js")).WebStore(location, options);
  if (!isBucket(location)) return new FolderStore(location);
  const { BucketStore } = await import("./s3/store.js");
  return new BucketStore(location, options);
}

/** Tests replace `open` for fault injection between a command and its store. */
export const stores = { open: openStore };

/** For a dataset that is only read. The encryption options of such a run are for its output. */
export function withSourceStore<Result>(
  location: string,
  options: SourceOptions,
  use: (store: Store) => Promise<Result>,
): Promise<Result> {
  return withStore(location, { ...options, sse: undefined, sseKmsKeyId: undefined }, (store) =>
    use(store).catch((error) => {
      options.signal?.throwIfAborted();
      throw asDatasetError(error, store.label, "read");
    }),
  );
}

export async function withStore<Result>(
  location: string,
  options: SourceOptions & EncryptionOptions,
  use: (store: Store) => Promise<Result>,
): Promise<Result> {
  parseOptions(z.object(networkShape), options);
  expectEncryptable(location, options);
  const store = await stores.open(location, options);
  try {
    return await use(store);
  } finally {
    await store.close();
  }
}
