// Allows one writer at a time in a bucket.
//
// The lease is one object, which is replaced only on the condition that it is unchanged. Its holder renews it, and
// another writer may take it when it has expired by the server's clock. The journal is stored in the lease, so the
// write that commits also proves that the lease is held. A holder that has lost the lease cannot commit, however late
// its request arrives, and whoever takes the lease also takes the journal.
//
// A released lease stays in the bucket, without a holder. Some servers ignore `If-Match` when the key is missing, so
// deleting the lease would let a holder that was suspended write it again.
import { randomUUID } from "node:crypto";
import { z } from "zod";
import { failure, fileFailure, hasCode } from "../../base/errors.js";
import { stateOf } from "../../base/processes.js";
import { FailedAfterWrite, noConditionalWrites } from "../../storage/errors.js";
import type { RemoteStore } from "../../storage/store.js";
import { WORK_FOLDER } from "../layout.js";
import { parseJson } from "../parse-json.js";
import { type Holder, holderSchema, type Lock, lockedBy, ownHolder, SILENCE_MILLIS, takenOver } from "./holder.js";

export const LEASE = `${WORK_FOLDER}/lease.json`;

const HEARTBEAT_MILLIS = 20_000;
const RECENT_MILLIS = 5_000;

const leaseSchema = z.object({
  /** Absent when the lease has been released. */
  holder: holderSchema.optional(),
  token: z.string(),
  /** Makes every write different, because a version may be a hash of the content. */
  serial: z.number(),
  journal: z.string().optional(),
});
type Content = z.infer<typeof leaseSchema>;

export async function readLease(
  store: RemoteStore,
): Promise<(Content & { version: string; rival?: Holder }) | undefined> {
  const found = await store.remote.readVersioned(LEASE);
  if (!found) return undefined;
  const content = parseJson(leaseSchema, found.bytes.toString());
  if (!content) {
    const advice = "If no other command is using the dataset, remove this file, and convert again with --overwrite.";
    throw fileFailure("dataset", store.labelOf(LEASE), "the lease is damaged", advice);
  }
  const { holder } = content;
  const isLiving = holder && found.ageMillis < SILENCE_MILLIS && stateOf(holder) !== "ended";
  return { ...content, version: found.version, rival: isLiving ? holder : undefined };
}

/**
 * Sends two conditional writes that a correct server refuses, with the bytes that `path` already has. If either
 * succeeds, `path` is removed.
 */
export async function expectConditions(store: RemoteStore, path: string, bytes: Uint8Array): Promise<void> {
  for (const version of [undefined, `"${"0".repeat(32)}"`]) {
    if ((await store.remote.replaceIfUnchanged(path, bytes, version)) === undefined) continue;
    await store.remove(path).catch(() => {});
    throw noConditionalWrites(store);
  }
}

export class Lease implements Lock {
  private readonly token = randomUUID();
  private serial = 0;
  private version?: string;
  private journal?: string;
  private renewedAt = 0;
  /** Writes run one after another, because each is conditional on the previous one. */
  private lastWrite: Promise<unknown> = Promise.resolve();
  private heartbeat?: NodeJS.Timeout;

  private constructor(
    private readonly store: RemoteStore,
    private holder: Holder | undefined,
  ) {}

  static async acquire(store: RemoteStore, command: string, attempts: number): Promise<Lock> {
    const lease = new Lease(store, ownHolder(command));
    let written: Buffer | undefined;
    for (let attempt = 0; !written; attempt++) {
      const found = await readLease(store);
      if (found?.rival && found.token !== lease.token) throw lockedBy(store, found.rival);
      if (attempt > attempts)
        throw failure("locked", `other processes keep taking the lock on ${store.label}`, "Try again later.");
      lease.version = found?.version;
      written = await lease.tryWrite(found?.journal).catch(async (error) => {
        if (error instanceof FailedAfterWrite) {
          [lease.version, lease.journal] = [error.version, found?.journal];
          await lease.release();
        }
        throw error;
      });
    }
    try {
      await expectConditions(store, LEASE, written);
    } catch (error) {
      // On a server without conditional writes the lease has been removed, and must not be written again.
      if (!hasCode(error, "dataset")) await lease.release();
      throw error;
    }
    lease.heartbeat = setInterval(() => lease.expectHeld().catch(() => {}), HEARTBEAT_MILLIS).unref();
    return lease;
  }

  expectHeld(): Promise<void> {
    return this.write(() => this.journal);
  }

  async expectRecentlyHeld(): Promise<void> {
    if (Math.abs(Date.now() - this.renewedAt) > RECENT_MILLIS) await this.expectHeld();
  }

  async readJournal(): Promise<string | undefined> {
    return this.journal;
  }

  async writeJournal(text: string, confirm: () => void): Promise<void> {
    await this.store.flush();
    confirm();
    await this.write(() => text);
  }

  removeJournal(): Promise<void> {
    return this.write(() => undefined);
  }

  async release(): Promise<void> {
    clearInterval(this.heartbeat);
    this.holder = undefined;
    // If this fails, the lease expires.
    await this.write(() => this.journal).catch(() => {});
  }

  private write(journal: () => string | undefined): Promise<void> {
    const writing = this.lastWrite.then(async () => {
      while (!(await this.tryWrite(journal()))) {
        // One of our own writes may have succeeded although its response was lost. Then we continue from what it wrote.
        const found = await readLease(this.store);
        if (found?.token !== this.token || found.version === this.version) throw takenOver(this.store);
        [this.version, this.journal] = [found.version, found.journal];
      }
    });
    this.lastWrite = writing.catch(() => {});
    return writing;
  }

  /** Returns the bytes that it wrote, or undefined if the lease had changed. */
  private async tryWrite(journal: string | undefined): Promise<Buffer | undefined> {
    const content: Content = { holder: this.holder, token: this.token, serial: ++this.serial, journal };
    const [bytes, sentAt] = [Buffer.from(JSON.stringify(content)), Date.now()];
    // Until the response arrives, the content of the lease is unknown.
    this.renewedAt = 0;
    const version = await this.store.remote.replaceIfUnchanged(LEASE, bytes, this.version);
    if (version === undefined) return undefined;
    [this.version, this.journal, this.renewedAt] = [version, journal, sentAt];
    return bytes;
  }
}
