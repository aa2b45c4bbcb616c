// What a folder's lock and a bucket's lease have in common.
import { hostname } from "node:os";
import { z } from "zod";
import { failure } from "../../base/errors.js";
import { ownIdentity } from "../../base/processes.js";
import { formatIsoTime } from "../../base/time.js";
import type { Store } from "../../storage/store.js";

/** A holder that cannot be seen from here shows that it lives by its heartbeat, and is dead after this long without. */
export const SILENCE_MILLIS = 120_000;

/** The right to change a dataset. The journal goes through it, since only the holder may write that. */
export interface Lock {
  /** A holder that was silent for long, as on a suspended machine, may have been taken for dead. */
  expectHeld(): Promise<void>;
  /** The same, but a sign from the last few seconds will do. */
  expectRecentlyHeld(): Promise<void>;
  readJournal(): Promise<string | undefined>;
  /** Flushes the store, then writes the journal, unless `confirm` refuses or the lock is lost. */
  writeJournal(text: string, confirm: () => void): Promise<void>;
  removeJournal(): Promise<void>;
  /** Never fails. A journal outlasts it. */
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

export function parseJson<Value>(schema: z.ZodType<Value>, text: string): Value | undefined {
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}
