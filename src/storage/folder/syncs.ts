// Tracks the files and folders that still need an fsync. Paths are file system paths.
import { sep } from "node:path";
import { ignoreMissing } from "../../base/errors.js";
import { syncFolder } from "../files.js";
import { inLanes } from "../lanes.js";

/** How many files are synced concurrently. Node has four threads for all of its file calls. */
const LANES = 3;

export class Syncs {
  private readonly lanes: Promise<void>[] = [];
  private readonly changedFolders = new Set<string>();
  /**
   * Failed syncs, by path. The system reports a lost write only once, and the first flush may not be the one for the
   * commit.
   */
  private readonly failures = new Map<string, unknown>();
  private flushing: Promise<unknown> = Promise.resolve();

  startFile(path: string, sync: () => Promise<void>): void {
    const lane = this.lanes.length < LANES ? sync() : (this.lanes.shift() as Promise<void>).then(sync);
    this.lanes.push(lane.catch((error) => void this.failures.set(path, error)));
  }

  noteFolder(folder: string): void {
    this.changedFolders.add(folder);
  }

  /** Forgets the failures of a removed file, or of a removed folder and everything below it. */
  forget(removed: string): void {
    for (const path of this.failures.keys()) if ((path + sep).startsWith(removed + sep)) this.failures.delete(path);
  }

  /** Calls run one after another, so that none returns while another is still syncing its folders. */
  flush(): Promise<void> {
    const flushed = this.flushing.then(() => this.flushAlone());
    this.flushing = flushed.catch(() => {});
    return flushed;
  }

  private async flushAlone(): Promise<void> {
    await Promise.all(this.lanes);
    await inLanes([...this.changedFolders], LANES, async (folder) => {
      // The entry is deleted first, because the folder may change again during the sync.
      this.changedFolders.delete(folder);
      await syncFolder(folder)
        .catch(ignoreMissing)
        .catch((error) => this.failures.set(folder, error));
    });
    for (const error of this.failures.values()) throw error;
  }
}
