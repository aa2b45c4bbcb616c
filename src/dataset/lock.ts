// One writer at a time, without a lock that outlives its holder.
//
// A contender writes a file under a name of its own, then lists the others. It holds the lock if none
// belongs to a living process. Of two contenders the later must see the earlier, so they cannot both
// win. A dead holder's file can be removed without a race, because no name is used twice.
import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import { posix } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { failure, systemCode } from "../base/errors.js";
import { isRunning, ownIdentity, pidSpace } from "../base/processes.js";
import { formatIsoTime } from "../base/time.js";
import type { Store } from "../storage/store.js";
import { LOCKS } from "./layout.js";

/** A process on another machine or in another container shows that it lives by touching its file. */
const HEARTBEAT_MILLIS = 5_000;
const SILENCE_MILLIS = 120_000;
const ATTEMPTS = 4;

const holderSchema = z.object({
  pid: z.number().int().positive(),
  host: z.string(),
  command: z.string(),
  since: z.string(),
  pidSpace: z.string(),
  startTime: z.string().optional(),
});
type Holder = z.infer<typeof holderSchema>;

export class Lock {
  private readonly heartbeat = setInterval(() => this.store.touch(this.path).catch(() => {}), HEARTBEAT_MILLIS).unref();

  private constructor(
    private readonly store: Store,
    private readonly path: string,
  ) {}

  static async acquire(store: Store, command: string, attempts = ATTEMPTS): Promise<Lock> {
    const since = formatIsoTime(Date.now());
    const self: Holder = { ...ownIdentity(), host: hostname(), command, since, pidSpace: pidSpace() };
    await store.expectContained(`${LOCKS}/any`);
    for (let attempt = 1; ; attempt++) {
      const lock = new Lock(store, `${LOCKS}/${process.pid}-${randomUUID()}`);
      try {
        await store.createIfAbsent(lock.path, Buffer.from(JSON.stringify(self)));
        await expectUnlocked(store, lock.path);
        return lock;
      } catch (error) {
        await lock.release();
        // Two that started together have both stepped back, or a holder that left took the folder along.
        const isRace = systemCode(error) === undefined || systemCode(error) === "ENOENT";
        if (!isRace || attempt === attempts) throw error;
      }
      await sleep(Math.random() * 100);
    }
  }

  /** A holder that was silent for long, as on a suspended machine, may have been taken for dead. */
  async expectHeld(): Promise<void> {
    if (await this.store.touch(this.path)) return;
    const problem = `the lock on ${this.store.label} was taken over by another process`;
    throw failure("locked", problem, "Run the command again.");
  }

  async release(): Promise<void> {
    clearInterval(this.heartbeat);
    await this.store.remove(this.path).catch(() => {});
  }
}

/** Fails if a living process holds the lock. Only a contender, which has `ownPath`, removes the files of the dead. */
export async function expectUnlocked(store: Store, ownPath?: string): Promise<void> {
  const rival = await findLivingHolder(store, ownPath);
  if (!rival) return;
  const problem = `${store.label} is locked by \`${rival.command}\`, process ${rival.pid} on ${rival.host}, since ${rival.since}`;
  throw failure("locked", problem, "Try again when it has finished.");
}

async function findLivingHolder(store: Store, ownPath?: string): Promise<Holder | undefined> {
  for await (const { path, modified } of store.list(LOCKS)) {
    const bytes = path === ownPath ? undefined : await store.readWhole(path);
    if (!bytes) continue;
    const silence = Date.now() - modified;
    const holder = parseHolder(bytes.toString());
    if (holder && (holder.pidSpace === pidSpace() ? isRunning(holder) : silence < SILENCE_MILLIS)) return holder;
    if (ownPath === undefined) continue;
    // A file that is still being written belongs to a contender that has yet to look, and will see ours.
    if (holder || silence > SILENCE_MILLIS || !isRunning({ pid: Number.parseInt(posix.basename(path), 10) }))
      await store.remove(path);
  }
  return undefined;
}

function parseHolder(text: string): Holder | undefined {
  try {
    return holderSchema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}
