// Allows one writer at a time in a folder. The lock does not outlive its holder.
//
// A contender writes a file with a unique name, then lists the other files. It holds the lock if none belongs to a
// running process. Of two contenders, the later one must see the earlier one, so they cannot both win. A dead holder's
// file can be removed without a race, because no name is used twice.
import { randomUUID } from "node:crypto";
import { posix } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { failure, systemCode } from "../../base/errors.js";
import { isRunning, stateOf } from "../../base/processes.js";
import type { LocalStore } from "../../storage/store.js";
import { StagedFile } from "../commit/staged-file.js";
import { LOCKS, STAGE } from "../layout.js";
import { parseJson } from "../parse-json.js";
import { type Holder, holderSchema, type Lock, lockedBy, ownHolder, SILENCE_MILLIS, takenOver } from "./holder.js";

export const JOURNAL = `${STAGE}/journal.json`;

const HEARTBEAT_MILLIS = 5_000;
const RELEASE_RETRY_MILLIS = 5_000;

export class FolderLock implements Lock {
  private readonly heartbeat = setInterval(() => this.store.touch(this.path).catch(() => {}), HEARTBEAT_MILLIS).unref();
  private isWritten = false;

  private constructor(
    private readonly store: LocalStore,
    private readonly path: string,
  ) {}

  static async acquire(store: LocalStore, command: string, attempts: number): Promise<Lock> {
    const self = ownHolder(command);
    await store.expectContained(`${LOCKS}/any`);
    for (let attempt = 1; ; attempt++) {
      const lock = new FolderLock(store, `${LOCKS}/${process.pid}-${randomUUID()}`);
      try {
        await store.createIfAbsent(lock.path, Buffer.from(JSON.stringify(self)));
        lock.isWritten = true;
        const rival = await findRunningHolder(store, lock.path);
        if (!rival) return lock;
        throw lockedBy(store, rival);
      } catch (error) {
        await lock.release();
        // Two contenders may have started together and both withdrawn, or the last holder may have just removed the
        // folder.
        const isRace = systemCode(error) === undefined || systemCode(error) === "ENOENT";
        if (!isRace || attempt === attempts) throw error;
      }
      await sleep(Math.random() * 100);
    }
  }

  async expectHeld(): Promise<void> {
    if (!(await this.store.touch(this.path))) throw takenOver(this.store);
  }

  expectRecentlyHeld(): Promise<void> {
    return this.expectHeld();
  }

  async readJournal(): Promise<string | undefined> {
    await this.store.expectContained(JOURNAL);
    return (await this.store.readWhole(JOURNAL))?.toString();
  }

  async writeJournal(text: string, confirm: () => void): Promise<void> {
    const { store } = this;
    const draft = new StagedFile(store, STAGE);
    await draft.append(Buffer.from(text));
    await draft.end();
    await store.flush();
    confirm();
    await this.expectHeld();
    if (await store.move(draft.path, JOURNAL)) return;
    const problem = `the staged files in ${store.label} were cleared by another process`;
    throw failure("locked", problem, "Run the command again.");
  }

  removeJournal(): Promise<void> {
    return this.store.remove(JOURNAL, () => this.expectHeld());
  }

  async release(): Promise<void> {
    clearInterval(this.heartbeat);
    await this.store.remove(this.path).catch(() => {
      // A lock file that stays would block every writer for as long as this process runs.
      if (this.isWritten) setTimeout(() => this.release(), RELEASE_RETRY_MILLIS).unref();
    });
  }
}

/** Returns a holder that is still running. If `ownPath` is given, it also removes the files of dead holders. */
export async function findRunningHolder(store: LocalStore, ownPath?: string): Promise<Holder | undefined> {
  for await (const { path, modified } of store.list(LOCKS)) {
    const bytes = path === ownPath ? undefined : await store.readWhole(path);
    if (!bytes) continue;
    const isSilent = Date.now() - modified > SILENCE_MILLIS;
    const holder = parseJson(holderSchema, bytes.toString());
    const state = holder && stateOf(holder);
    if (state === "running" || (state === "unknown" && !isSilent)) return holder;
    if (ownPath === undefined) continue;
    // A file that is still being written belongs to a contender that has not listed the files yet, and will see ours.
    if (holder || isSilent || !isRunning({ pid: Number.parseInt(posix.basename(path), 10) })) await store.remove(path);
  }
  return undefined;
}
