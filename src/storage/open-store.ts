import { FolderStore } from "./folder/store.js";
import type { SourceOptions } from "./source.js";
import type { Store } from "./store.js";

/** Runs `use` with the store that a user has named. Nothing is read or created yet. */
export async function withStore<Result>(
  location: string,
  _options: SourceOptions,
  use: (store: Store) => Promise<Result>,
): Promise<Result> {
  const store = new FolderStore(location);
  try {
    return await use(store);
  } finally {
    await store.close();
  }
}
