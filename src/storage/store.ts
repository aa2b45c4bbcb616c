// The storage of a dataset. The interface requires only what a bucket offers: files are written once and sequentially,
// and there are no folders, only paths with slashes in them.
import type { Chunks } from "../base/chunks.js";
import type { ByteRange } from "./source.js";

export interface StoredFile {
  /** Relative to the store's root, with forward slashes. */
  path: string;
  size: number;
  /** Milliseconds since 1970. */
  modified: number;
  /** False for what only a file system has, such as a folder or a pipe. */
  isFile: boolean;
  /** True if reading a range of it downloads all of it. */
  lacksRanges?: boolean;
}

/** A file that is being written. Any number can be in progress. */
export interface FileWriter {
  /** The parts may be overwritten once this has returned. */
  write(...parts: Uint8Array[]): Promise<void>;
  /**
   * After this, the file can be read and moved. A failure may be reported only by `flush`, and then by every flush
   * until the file is removed.
   */
  end(): Promise<void>;
  /** Removes the file, whether or not it has ended. */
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
  /** The time since the file was written, by the server's clock. */
  ageMillis: number;
}

/** The operations that only a store on a server has. Each call is a request. */
export interface Remote {
  /** True for a web host. It cannot be written or listed, and does not show a commit that is in progress. */
  readonly isStatic?: boolean;
  /** The server, for messages. */
  endpoint(): string;
  /** Reads the current version of a file sequentially. */
  stream(path: string): Chunks;
  sha256(path: string): Promise<string>;
  readVersioned(path: string): Promise<VersionedFile | undefined>;
  /**
   * Writes a small file if it is still at `version`, or if it is absent and `version` is undefined. Returns the new
   * version, or undefined if the condition failed.
   */
  replaceIfUnchanged(path: string, bytes: Uint8Array, version: string | undefined): Promise<string | undefined>;
}

/**
 * Called right before each attempt to remove a file. It may throw, because a late removal could delete another writer's
 * file.
 */
export type ConfirmRemoval = (isRetry: boolean) => Promise<void>;

interface Files {
  /** For messages: the store as the user wrote it, and one of its files. */
  readonly label: string;
  labelOf(path: string): string;

  stat(path: string): Promise<StoredFile | undefined>;
  /** Whether any file is below `prefix`. In all methods, a prefix consists of whole names, and "" is the root. */
  has(prefix: string): Promise<boolean>;
  list(prefix: string): AsyncIterable<StoredFile>;
  /** Exactly these bytes, in a buffer that shares its memory with no other. */
  read(path: string, range: ByteRange): Promise<Buffer>;
  /** Reads a small file. Returns undefined if it does not exist. */
  readWhole(path: string): Promise<Buffer | undefined>;
  /** Makes the file available at a local path, which any thread can read. */
  localCopy(path: string): Promise<LocalCopy>;

  /** Must be called before the first change. Fails if the store is not suitable for a dataset. */
  prepare(): Promise<void>;
  /** Refuses a path that would lead out of the store. */
  expectContained(path: string): Promise<void>;
  write(path: string): FileWriter;
  /** `to` changes atomically, but a crash may leave `from` as well. Returns false if `from` does not exist. */
  move(from: string, to: string, confirm?: ConfirmRemoval): Promise<boolean>;
  remove(path: string, confirm?: ConfirmRemoval): Promise<void>;
  /**
   * Removes everything below `prefix`, including unfinished files. `confirm` is called after they are listed, and may
   * throw.
   */
  clear(prefix: string, confirm?: () => Promise<void>): Promise<void>;
  /** Every change before this survives a power cut. */
  flush(): Promise<void>;

  /** A local folder for a run's temporary data. It is removed when `prefix` is cleared. */
  scratchFolder(prefix: string): Promise<string>;
  close(): Promise<void>;
}

export interface LocalStore extends Files {
  readonly remote?: undefined;
  /** Writes a small file, and fails if it already exists. */
  createIfAbsent(path: string, bytes: Uint8Array): Promise<void>;
  /** Updates the modification time of a file that `createIfAbsent` wrote. Returns false if the file is gone. */
  touch(path: string): Promise<boolean>;
}

export interface RemoteStore extends Files {
  readonly remote: Remote;
}

export type Store = LocalStore | RemoteStore;

/** How many calls to run concurrently, if their order does not matter. */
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
