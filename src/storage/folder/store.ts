// A store in a local folder. Subfolders are created and removed as needed.
import { access, constants, lstat, readdir, readFile, rm, stat, utimes, writeFile } from "node:fs/promises";
import { dirname, join, resolve, sep, toNamespacedPath } from "node:path";
import { failure, ignoreMissing, systemCode } from "../../base/errors.js";
import { makeFolder, readAt, removeIfEmpty, renameOver, whenUnblocked, withFile } from "../files.js";
import { type ByteRange, hasScheme } from "../source.js";
import {
  type ConfirmRemoval,
  type FileWriter,
  type LocalCopy,
  type LocalStore,
  parentOf,
  type StoredFile,
} from "../store.js";
import { Syncs } from "./syncs.js";
import { FolderWriter } from "./writer.js";

export class FolderStore implements LocalStore {
  /** The outermost folder that `prepare` created. */
  private firstCreated?: string;
  private readonly syncs = new Syncs();

  constructor(readonly label: string) {}

  labelOf(path: string): string {
    return join(this.label, path);
  }

  async stat(path: string): Promise<StoredFile | undefined> {
    const stats = await stat(this.labelOf(path)).catch(ignoreMissing);
    return stats && { path, size: stats.size, modified: stats.mtimeMs, isFile: stats.isFile() };
  }

  async has(prefix: string): Promise<boolean> {
    return (await this.stat(prefix)) !== undefined;
  }

  /** Symbolic links are listed, but links to folders are not followed. */
  async *list(prefix: string): AsyncGenerator<StoredFile> {
    const entries = await readdir(this.labelOf(prefix), { withFileTypes: true }).catch((error) => {
      // An example is a mount point's lost+found. A reader with our permissions cannot list such a folder either.
      return prefix !== "" && ["EACCES", "EPERM"].includes(systemCode(error) ?? "") ? [] : ignoreMissing(error);
    });
    for (const entry of entries ?? []) {
      const path = prefix === "" ? entry.name : `${prefix}/${entry.name}`;
      if (entry.isDirectory()) yield* this.list(path);
      else yield (await this.stat(path).catch(() => undefined)) ?? { path, size: 0, modified: 0, isFile: false };
    }
  }

  read(path: string, { start, end }: ByteRange): Promise<Buffer> {
    return withFile(this.labelOf(path), "r", (file) => readAt(file, start, end - start));
  }

  readWhole(path: string): Promise<Buffer | undefined> {
    // The caller may act on this content, so the next flush must make it durable.
    this.noteChange(path);
    return readFile(this.labelOf(path)).catch(ignoreMissing);
  }

  async localCopy(path: string): Promise<LocalCopy> {
    return { path: this.labelOf(path), release: async () => {} };
  }

  async prepare(): Promise<void> {
    const { label } = this;
    if (label === "" || label === "-" || hasScheme(label))
      throw failure(
        "usage",
        "the output must be a folder on a file system, or in an s3:// bucket",
        "Write to a local folder, then copy that.",
      );
    const created = await makeFolder(label).catch((error) => {
      throw systemCode(error) === "EEXIST"
        ? failure("dataset", `${label} is a file, and the output must be a folder`)
        : error;
    });
    this.firstCreated ??= created;
    // A new folder's name is stored in its parent, so the parent is synced too. That needs permission to read it.
    for (const parent of Array.from(this.createdFolders(), dirname))
      await access(parent, constants.R_OK).then(
        () => this.syncs.noteFolder(parent),
        () => {},
      );
  }

  async expectContained(path: string): Promise<void> {
    for (const parent of parentsOf(path)) {
      const stats = await lstat(this.labelOf(parent)).catch(ignoreMissing);
      if (!stats || stats.isDirectory()) continue;
      const what = stats.isSymbolicLink() ? "a link" : "a file";
      const problem = `${this.labelOf(parent)} is ${what}, where the dataset needs a folder`;
      throw failure("dataset", problem, "Move it away, or choose another folder.");
    }
  }

  write(path: string): FileWriter {
    return new FolderWriter(this.labelOf(path), this.syncs, () => this.noteChange(path));
  }

  async createIfAbsent(path: string, bytes: Uint8Array): Promise<void> {
    await this.makeRoomFor(path);
    await writeFile(this.labelOf(path), bytes, { flag: "wx" });
  }

  async touch(path: string): Promise<boolean> {
    const now = new Date();
    return (await utimes(this.labelOf(path), now, now).then(() => true, ignoreMissing)) ?? false;
  }

  async move(from: string, to: string, confirm?: ConfirmRemoval): Promise<boolean> {
    const isThere = await this.has(from);
    if (isThere) {
      await this.makeRoomFor(to);
      await confirm?.(false);
      await renameOver(this.labelOf(from), this.labelOf(to));
    }
    // This is needed even if `from` is missing: an earlier run may have made this move, and died before its flush.
    this.noteChange(to);
    return isThere;
  }

  async remove(path: string, confirm?: ConfirmRemoval): Promise<void> {
    await confirm?.(false);
    await whenUnblocked(() => rm(this.labelOf(path), { force: true }));
    this.syncs.forget(this.labelOf(path));
    this.noteChange(path);
    await this.removeEmptyParents(path);
  }

  async clear(prefix: string, confirm?: () => Promise<void>): Promise<void> {
    await confirm?.();
    await rm(this.labelOf(prefix), { recursive: true, force: true, maxRetries: 3 });
    this.syncs.forget(this.labelOf(prefix));
    await this.removeEmptyParents(prefix);
  }

  flush(): Promise<void> {
    return this.syncs.flush();
  }

  async scratchFolder(prefix: string): Promise<string> {
    await makeFolder(this.labelOf(prefix));
    return this.labelOf(prefix);
  }

  /** Removes the folders that `prepare` created, if the run has left them empty. */
  async close(): Promise<void> {
    for (const folder of this.createdFolders()) if (!(await removeIfEmpty(folder))) break;
  }

  /** The folders that `prepare` created, innermost first. */
  private *createdFolders(): Generator<string> {
    if (!this.firstCreated) return;
    // On Windows, `mkdir` returns a path with the prefix \\?\.
    const comparable = (path: string): string => toNamespacedPath(resolve(path)) + sep;
    const outermost = comparable(this.firstCreated);
    for (let folder = resolve(this.label); comparable(folder).startsWith(outermost); folder = dirname(folder))
      yield folder;
  }

  private async makeRoomFor(path: string): Promise<void> {
    await makeFolder(dirname(this.labelOf(path)));
  }

  /** Call this after the change. If it were called before, a concurrent flush could sync the folder too early. */
  private noteChange(path: string): void {
    for (const folder of [...parentsOf(path), ""]) this.syncs.noteFolder(this.labelOf(folder));
  }

  /** Removes only partition folders and hidden folders, because the user may have created any other. */
  private async removeEmptyParents(path: string): Promise<void> {
    for (const parent of parentsOf(path)) if (/^\.|=/.test(parent)) await removeIfEmpty(this.labelOf(parent));
  }
}

/** The parent folders of a path, innermost first, without the root. */
function parentsOf(path: string): string[] {
  const parent = parentOf(path);
  return parent === "" ? [] : [parent, ...parentsOf(parent)];
}
