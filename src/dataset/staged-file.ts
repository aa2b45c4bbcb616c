import { createHash } from "node:crypto";
import { rm } from "node:fs/promises";
import { withFile } from "../storage/files.js";

/** Written data goes to disk in the background from this much on, so that the commit has little to wait for. */
const SYNC_BYTES = 4 * 1024 * 1024;

/** A file that no reader sees yet. It is open only while written to, so any number can be under way. */
export class StagedFile {
  bytes = 0;
  private readonly hash = createHash("sha256");
  private syncedBytes = 0;
  private syncing: Promise<void> = Promise.resolve();
  private isSyncing = false;

  /** @param isDurable false for scratch data, which need not survive a crash */
  constructor(
    readonly path: string,
    private readonly isDurable = true,
  ) {}

  async append(...parts: Uint8Array[]): Promise<void> {
    // Only the first write may create it: a file that has vanished must not start again in the middle.
    await withFile(this.path, this.bytes === 0 ? "w" : "r+", async (file) => {
      for (const part of parts) {
        for (let at = 0; at < part.length; ) {
          const writing = file.write(part, at, part.length - at, this.bytes + at);
          if (at === 0 && this.isDurable) this.hash.update(part);
          at += (await writing).bytesWritten;
        }
        this.bytes += part.length;
      }
    });
    if (this.isDurable && !this.isSyncing && this.bytes - this.syncedBytes >= SYNC_BYTES) this.startSync();
  }

  /** Of what has been written so far. */
  sha256(): string {
    return this.hash.copy().digest("hex");
  }

  async sync(): Promise<void> {
    this.startSync();
    await this.syncing;
  }

  async discard(): Promise<void> {
    await this.syncing.catch(() => {});
    await rm(this.path, { force: true });
  }

  /** A failure stays in the chain until `sync` reports it: the system tells of a lost write only once. */
  private startSync(): void {
    this.isSyncing = true;
    this.syncedBytes = this.bytes;
    this.syncing = this.syncing.then(async () => {
      await withFile(this.path, "r+", (file) => file.datasync());
      this.isSyncing = false;
    });
    this.syncing.catch(() => {});
  }
}
