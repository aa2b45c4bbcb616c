// What a folder's lock and a bucket's lease have in common.
import { hostname } from "node:os";
import { z } from "zod";
import { failure } from "../../base/errors.js";
import { ownIdentity } from "../../base/processes.js";
import { formatIsoTime } from "../../base/time.js";
import type { Store } from "../../storage/store.js";

/** A holder whose process cannot be checked from here counts as dead after this long without a heartbeat. */
export const SILENCE_MILLIS = 120_000;

/** The right to change a dataset. The journal is accessed through the lock, because only the holder may write it. */
export interface Lock {
  /** Throws if the lock was lost. That can happen after a long time without a heartbeat, as on a suspended machine. */
  expectHeld(): Promise<void>;
  /** Like `expectHeld`, but a confirmation from the last few seconds is enough. */
  expectRecentlyHeld(): Promise<void>;
  readJournal(): Promise<string | undefined>;
  /** Flushes the store, then writes the journal, unless `confirm` throws or the lock is lost. */
  writeJournal(text: string, confirm: () => void): Promise<void>;
  removeJournal(): Promise<void>;
  /** Never fails. If there is a journal, it is kept. */
  release(): Promise<void>;
}

export const holderSchema = z.object({
  pid: z.number().int().positive(),
  host: z.string(),
  command: z.string(),
  since: z.string(),
  pidSpace: z.string(),
  startTime: z.string().optional(),
  bootTime: z.number().optional(),
  startedAt: z.string().optional(),
});
export type Holder = z.infer<typeof holderSchema>;

export function ownHolder(command: string): Holder {
  return { ...ownIdentity(), host: hostname(), command, since: formatIsoTime(Date.now()) };
}

export function lockedBy(store: Store, { command, pid, host, since }: Holder): Error {
  const problem = `${store.label} is locked by \`${command}\`, process ${pid} on ${host}, since ${since}`;
  return failure("locked", problem, "Try again when it has finished.");
}

export function takenOver(store: Store): Error {
  return failure("locked", `the lock on ${store.label} was taken over by another process`, "Run the command again.");
}
