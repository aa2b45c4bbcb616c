// Where a dataset lives. It asks no more than a bucket can give: files are written once, front to back, and
// there are no folders, only paths with slashes in them.
import type { Chunks } from "../base/chunks.js";
import type { ByteRange } from "./source.js";

export interface StoredFile {
  /** From the store's root, with forward slashes. */
  path: string;
  size: number;
  /** Milliseconds since 1970. */
  modified: number;
  /** False for what only a file system has, such as a folder or a pipe. */
  isFile: boolean;
}

/** A file on its way into the store. Any number can be under way. */
export interface FileWriter {
  /** The parts may be overwritten once this has returned. */
  write(...parts: Uint8Array[]): Promise<void>;
  /** From now on the file can be read and moved. A failure may show only in `flush`, and then in each until the file is gone. */
  end(): Promise<void>;
  /** Leaves nothing of the file, ended or not. */
  discard(): Promise<void>;
}

export interface LocalCopy {
  path: string;
  /** Frees the space, if a copy had to be made. */
  release(): Promise<void>;
}

export interface VersionedFile {
  bytes: Buffer;
  version: string;
  /** Since it was written, by the server's clock. */
  ageMillis: number;
}

/** What only a store on a server has. Each of its calls is a request. */
export interface Remote {
  /** The server, for messages. */
  endpoint(): string;
  /** One version of a file, front to back. */
  stream(path: string): Chunks;
  sha256(path: string): Promise<string>;
  readVersioned(path: string): Promise<VersionedFile | undefined>;
  /** Writes a small file if it is still at `version`, or absent for none. Returns its new version, or nothing if not. */
  replaceIfUnchanged(path: string, bytes: Uint8Array, version: string | undefined): Promise<string | undefined>;
}

/** Is called right before each try to remove a file, and may refuse: a late removal could hit another writer's file. */
export type ConfirmRemoval = (isRetry: boolean) => Promise<void>;

interface Files {
  /** For messages: the store as the user wrote it, and one of its files. */
  readonly label: string;
  labelOf(path: string): string;

  stat(path: string): Promise<StoredFile | undefined>;
  /** Whether anything lies below `prefix`. Here and below, a prefix is whole names, and "" is the root. */
  has(prefix: string): Promise<boolean>;
  list(prefix: string): AsyncIterable<StoredFile>;
  /** Exactly these bytes, in a buffer that shares its memory with no other. */
  read(path: string, range: ByteRange): Promise<Buffer>;
  /** A small file. Undefined if there is none. */
  readWhole(path: string): Promise<Buffer | undefined>;
  /** The file under a path of this machine, which any thread can read. */
  localCopy(path: string): Promise<LocalCopy>;

  /** Comes before the first change, and fails if the store is not fit for a dataset. */
  prepare(): Promise<void>;
  /** Refuses a path that would lead out of the store. */
  expectContained(path: string): Promise<void>;
  write(path: string): FileWriter;
  /** `to` changes in one step, though a crash may leave `from` as well. False if there is no `from`. */
  move(from: string, to: string, confirm?: ConfirmRemoval): Promise<boolean>;
  remove(path: string, confirm?: ConfirmRemoval): Promise<void>;
  /** Removes all that lies below `prefix`, files that were never ended too. `confirm` may refuse, once they are listed. */
  clear(prefix: string, confirm?: () => Promise<void>): Promise<void>;
  /** Every change before this survives a power cut. */
  flush(): Promise<void>;

  /** A folder of this machine for a run's own data, which goes when `prefix` is cleared. */
  scratchFolder(prefix: string): Promise<string>;
  close(): Promise<void>;
}

export interface LocalStore extends Files {
  readonly remote?: undefined;
  /** Writes a small file, and fails if there is one. */
  createIfAbsent(path: string, bytes: Uint8Array): Promise<void>;
  /** Renews the time of a file that `createIfAbsent` wrote. False if it is gone. */
  touch(path: string): Promise<boolean>;
}

export interface RemoteStore extends Files {
  readonly remote: Remote;
}

export type Store = LocalStore | RemoteStore;

/** How many calls to have under way at once, where their order does not matter. */
export function lanesOf(store: Store): number {
  return store.remote ? 8 : 4;
}

/** A file that is read in ranges. */
export interface RangedFile {
  label: string;
  size: number;
  read(range: ByteRange): Promise<Buffer>;
}

export function rangedFile(store: Store, { path, size }: Pick<StoredFile, "path" | "size">): RangedFile {
  return { label: store.labelOf(path), size, read: (range) => store.read(path, range) };
}

/** `a/b` for `a/b/c`, and "" for `a`. */
export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}
