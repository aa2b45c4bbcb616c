import { isDeepStrictEqual } from "node:util";
import { failure } from "../../base/errors.js";
import { listSome } from "../../base/text.js";
import type { Field } from "../../columns/types.js";
import type { Manifest } from "../manifest.js";
import { pathsOf } from "./ownership.js";
import type { Change } from "./proof.js";
import type { StagedFile } from "./staged-file.js";
import type { Transaction } from "./transaction.js";

/**
 * A dataset before its commit: some files are already in the store, and some are staged. It can be changed repeatedly.
 */
export class Draft implements Change {
  /** @param manifest is `base` itself, for a draft that starts as the old dataset */
  constructor(
    readonly transaction: Transaction,
    public base: Manifest | undefined,
    public manifest: Manifest,
    readonly staged = new Map<string, StagedFile>(),
  ) {}

  /** A draft that starts as the current dataset. It refuses one whose columns are not those that the writer has. */
  static continuing(transaction: Transaction, columns: readonly Field[]): Draft {
    const { store, current } = transaction;
    if (!current) throw failure("dataset", `${store.label} has no dataset`);
    if (isDeepStrictEqual(current.columns, columns)) return new Draft(transaction, current, current);
    const all = [...current.columns, ...columns];
    const odd = all.filter((column) => all.filter((other) => isDeepStrictEqual(column, other)).length === 1);
    const which = listSome([...new Set(odd.map(({ name }) => name))]) || "their order";
    throw failure(
      "dataset",
      `the columns of ${store.label} are not those that this release writes: they differ in ${which}`,
      "Use the release that wrote the dataset, or write it again in a new folder.",
    );
  }

  /** The current path of one of the manifest's files, which is in the stage if the file is new. */
  locate(path: string): string {
    return this.staged.get(path)?.path ?? path;
  }

  /** @param files the files of `manifest` that are new. `end` must have been called on each. */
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
