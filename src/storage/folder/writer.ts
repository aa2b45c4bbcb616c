import { dirname } from "node:path";
import { makeFolder, withFile } from "../files.js";
import { LocalFile } from "../local-file.js";
import type { FileWriter } from "../store.js";
import type { Syncs } from "./syncs.js";

/** A background sync starts whenever this much has been written, so that the commit has little to wait for. */
const SYNC_BYTES = 4 * 1024 * 1024;

export class FolderWriter implements FileWriter {
  private readonly file: LocalFile;
  private isCreated = false;
  private isDiscarded = false;
  private syncedBytes = 0;
  private syncing: Promise<void> = Promise.resolve();
  private isSyncing = false;

  constructor(
    path: string,
    private readonly syncs: Syncs,
    private readonly onEnd: () => void,
  ) {
    this.file = new LocalFile(path);
  }

  async write(...parts: Uint8Array[]): Promise<void> {
    if (!this.isCreated) await makeFolder(dirname(this.file.path));
    this.isCreated = true;
    await this.file.append(...parts);
    if (!this.isSyncing && this.file.bytes - this.syncedBytes >= SYNC_BYTES) this.sync().catch(() => {});
  }

  async end(): Promise<void> {
    if (!this.isCreated) await this.write();
    // The final sync does not have to finish until the store is flushed.
    this.syncs.startFile(this.file.path, async () => (this.isDiscarded ? undefined : this.sync()));
    this.onEnd();
  }

  async discard(): Promise<void> {
    this.isDiscarded = true;
    await this.syncing.catch(() => {});
    await this.file.discard();
    this.syncs.forget(this.file.path);
  }

  /**
   * A failure stays in the promise chain until the last sync reports it, because the system reports a lost write only
   * once.
   */
  private sync(): Promise<void> {
    this.isSyncing = true;
    this.syncedBytes = this.file.bytes;
    this.syncing = this.syncing.then(async () => {
      await withFile(this.file.path, "r+", (file) => file.datasync());
      this.isSyncing = false;
    });
    return this.syncing;
  }
}
