// What a folder's store has still to put on disk. Paths are those of the file system.
import { sep } from "node:path";
import { ignoreMissing } from "../../base/errors.js";
import { syncFolder } from "../files.js";
import { inLanes } from "../lanes.js";

/** How many files go to disk at once. Node has four threads for all of its file calls. */
const LANES = 3;

export class Syncs {
  private readonly lanes: Promise<void>[] = [];
  private readonly changedFolders = new Set<string>();
  /** By path. The system tells of a lost write only once, and the first to flush may not be the one who commits. */
  private readonly failures = new Map<string, unknown>();
  private flushing: Promise<unknown> = Promise.resolve();

  startFile(path: string, sync: () => Promise<void>): void {
    const lane = this.lanes.length < LANES ? sync() : (this.lanes.shift() as Promise<void>).then(sync);
    this.lanes.push(lane.catch((error) => void this.failures.set(path, error)));
  }

  noteFolder(folder: string): void {
    this.changedFolders.add(folder);
  }

  /** For a file that is gone, or a folder and all below it. */
  forget(removed: string): void {
    for (const path of this.failures.keys()) if ((path + sep).startsWith(removed + sep)) this.failures.delete(path);
  }

  /** Calls take turns, so that none returns while another still has its folders in hand. */
  flush(): Promise<void> {
    const flushed = this.flushing.then(() => this.flushAlone());
    this.flushing = flushed.catch(() => {});
    return flushed;
  }

  private async flushAlone(): Promise<void> {
    await Promise.all(this.lanes);
    await inLanes([...this.changedFolders], LANES, async (folder) => {
      // First, since it may change again meanwhile.
      this.changedFolders.delete(folder);
      await syncFolder(folder)
        .catch(ignoreMissing)
        .catch((error) => this.failures.set(folder, error));
    });
    for (const error of this.failures.values()) throw error;
  }
}
