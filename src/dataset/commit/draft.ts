import type { Manifest } from "../manifest.js";
import { pathsOf } from "./ownership.js";
import type { Change } from "./proof.js";
import type { StagedFile } from "./staged-file.js";
import type { Transaction } from "./transaction.js";

/** A dataset as it will be: some files are the store's, and some are staged. It can be changed again before it is committed. */
export class Draft implements Change {
  /** @param manifest is `base` itself, for a draft that starts as the old dataset */
  constructor(
    readonly transaction: Transaction,
    public base: Manifest | undefined,
    public manifest: Manifest,
    readonly staged = new Map<string, StagedFile>(),
  ) {}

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

  /** Does nothing if the draft has not changed. */
  async commit(): Promise<void> {
    if (this.manifest === this.base) return;
    await this.transaction.commit(this);
    this.base = this.manifest;
    this.staged.clear();
  }
}
