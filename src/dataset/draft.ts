import type { Manifest } from "./manifest.js";
import { pathsOf } from "./ownership.js";
import type { StagedFile } from "./staged-file.js";
import type { Transaction } from "./transaction.js";

/** A dataset as it will be: some files are the store's, and some are staged. It can be changed again before it is committed. */
export class Draft {
  private readonly staged = new Map<string, StagedFile>();

  constructor(
    readonly transaction: Transaction,
    public manifest: Manifest,
    staged: ReadonlyMap<string, StagedFile> = new Map(),
  ) {
    for (const [path, file] of staged) this.staged.set(path, file);
  }

  /** Where one of the manifest's files is for now. */
  locate(path: string): string {
    return this.staged.get(path)?.path ?? path;
  }

  /** @param files those of `manifest` that are new. They must have ended. */
  async change(manifest: Manifest, files: ReadonlyMap<string, StagedFile> = new Map()): Promise<void> {
    const kept = new Set(pathsOf(manifest));
    for (const [path, file] of this.staged) {
      if (kept.has(path) && !files.has(path)) continue;
      this.staged.delete(path);
      await file.discard();
    }
    for (const [path, file] of files) this.staged.set(path, file);
    this.manifest = manifest;
  }

  /** Does nothing if the dataset is this draft already. */
  async commit(): Promise<void> {
    if (this.manifest !== this.transaction.current) await this.transaction.commit(this.manifest, this.staged);
    this.staged.clear();
  }
}
