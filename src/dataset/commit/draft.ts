import { isDeepStrictEqual } from "node:util";
import { failure } from "../../base/errors.js";
import { listSome } from "../../base/text.js";
import type { Field } from "../../columns/types.js";
import { REJECTED_FILE } from "../layout.js";
import { createManifest, type Manifest, type ManifestContent } from "../manifest.js";
import type { WrittenFile } from "../writing/data-file.js";
import type { Change } from "./proof.js";
import type { StagedFile } from "./staged-file.js";
import type { Transaction } from "./transaction.js";

/** `end` must have been called on each new file. */
export interface FileChanges {
  /** The paths of the files that leave the dataset, or get a new version. */
  replaced: string[];
  written: WrittenFile[];
  /** A new version of the log of rejected records. */
  rejections?: StagedFile;
}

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

  /** Changes fields of the manifest, and files together with their entries. */
  async change(
    fields: Partial<Omit<ManifestContent, "files">>,
    { replaced, written, rejections }: FileChanges = { replaced: [], written: [] },
  ): Promise<void> {
    const gone = new Set(rejections ? [...replaced, REJECTED_FILE] : replaced);
    for (const path of gone) {
      await this.staged.get(path)?.discard();
      this.staged.delete(path);
    }
    for (const { entry, file } of written) this.staged.set(entry.path, file);
    if (rejections) this.staged.set(REJECTED_FILE, rejections);
    const files = [...this.manifest.files.filter(({ path }) => !gone.has(path)), ...written.map(({ entry }) => entry)];
    this.manifest = createManifest({ ...this.manifest, ...fields, files });
  }

  /** Does nothing if the draft has not changed. */
  async commit(): Promise<void> {
    if (this.manifest === this.base) return;
    await this.transaction.commit(this);
    this.base = this.manifest;
    this.staged.clear();
  }
}
