// Where the datasets of the fault sweep live. A place can be filled with files and read back without the tool's help.
import {
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { FolderStore } from "../../../dist/storage/folder/store.js";
import { pathsBelow, writeAt } from "../cli.js";
import { MemoryBucketStore } from "./memory-bucket.js";

export const LEASE = ".osm-changesets/lease.json";
export const STAGE = ".osm-changesets/stage/";
const LOCKS = ".osm-changesets/locks/";

/** In memory where the system has such a folder, which makes the sweep several times faster. */
export const SCRATCH = mkdtempSync(join(existsSync("/dev/shm") ? "/dev/shm" : tmpdir(), "osm-changesets-"));
process.on("exit", () => rmSync(SCRATCH, { recursive: true, force: true }));

export class Folder {
  location = join(SCRATCH, "out");

  open() {
    const store = new FolderStore(this.location);
    // A power cut is not among the faults, and waiting for the disk would be most of the sweep's time.
    store.syncs = { startFile() {}, noteFolder() {}, forget() {}, async flush() {} };
    return store;
  }

  /** A map from each path to its bytes. */
  get files() {
    const paths = existsSync(this.location) ? pathsBelow(this.location) : [];
    const isFile = (path) => statSync(join(this.location, path), { throwIfNoEntry: false })?.isFile();
    return new Map(paths.filter(isFile).map((path) => [path, readFileSync(join(this.location, path))]));
  }

  set files(files) {
    rmSync(this.location, { recursive: true, force: true });
    for (const [path, bytes] of files) writeAt(join(this.location, path), bytes);
  }

  staged() {
    return this.#below(STAGE);
  }

  lose(path) {
    rmSync(join(this.location, path), { force: true });
  }

  /** Makes the lock look like that of another machine, silent for minutes. Returns whether it was held. */
  expireLock() {
    const locks = this.#below(LOCKS).map((path) => join(this.location, path));
    for (const path of locks) {
      writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path)), pidSpace: "elsewhere" }));
      utimesSync(path, 1, 1);
    }
    return locks.length > 0;
  }

  /** As if the process that holds the lock had ended. */
  endHolder() {
    for (const path of this.#below(LOCKS)) this.lose(path);
  }

  #below(prefix) {
    const folder = join(this.location, prefix);
    return existsSync(folder) ? readdirSync(folder).map((name) => prefix + name) : [];
  }
}

export class Bucket {
  location = "s3://memory/out";
  #objects = new Map();

  open() {
    return new MemoryBucketStore(this.location, this.#objects, SCRATCH);
  }

  get files() {
    return new Map([...this.#objects].map(([path, { bytes }]) => [path, bytes]));
  }

  /** Any lease among them has expired. */
  set files(files) {
    this.#objects = new Map([...files].map(([path, bytes]) => [path, { bytes, modified: 0 }]));
  }

  staged() {
    return [...this.#objects.keys()].filter((path) => path.startsWith(STAGE));
  }

  lose(path) {
    this.#objects.delete(path);
  }

  expireLock() {
    const lease = this.#objects.get(LEASE);
    if (lease) lease.modified = 0;
    return lease !== undefined && "holder" in JSON.parse(lease.bytes);
  }

  endHolder() {
    this.expireLock();
  }
}

export function hasJournal(files) {
  return files.has(`${STAGE}journal.json`) || String(files.get(LEASE)).includes('"journal"');
}
