// Allows one writer at a time: with a lock in a folder, and with a lease in a bucket.
import { ignoreDenial } from "../../storage/errors.js";
import type { Store } from "../../storage/store.js";
import { LOCKS, WORK_FOLDER } from "../layout.js";
import { FolderLock, findRunningHolder, JOURNAL } from "./folder-lock.js";
import type { Holder, Lock } from "./holder.js";
import { LEASE, Lease, readLease } from "./lease.js";

export function acquireLock(store: Store, command: string, attempts = 4): Promise<Lock> {
  return store.remote ? Lease.acquire(store, command, attempts) : FolderLock.acquire(store, command, attempts);
}

export function journalPath(store: Store): string {
  return store.remote ? LEASE : JOURNAL;
}

/** Reads the journal without holding the lock. */
export async function peekAtJournal(store: Store): Promise<string | undefined> {
  if (!store.remote) return (await store.readWhole(JOURNAL))?.toString();
  return (await readLease(store).catch(ignoreDenial))?.journal;
}

/** Returns undefined if no writer is running and none has left anything behind. */
export async function peekAtLock(store: Store): Promise<{ rival?: Holder } | undefined> {
  if (store.remote) {
    const lease = await readLease(store).catch(ignoreDenial);
    return lease?.holder || lease?.journal ? lease : undefined;
  }
  if (!(await store.has(WORK_FOLDER))) return undefined;
  await store.expectContained(`${LOCKS}/any`);
  return { rival: await findRunningHolder(store).catch(() => undefined) };
}
