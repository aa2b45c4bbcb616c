// Keeps local files readable after a commit has replaced them. DuckDB opens a path again for each scan.
import { closeSync, fstatSync, linkSync, openSync, realpathSync, statSync } from "node:fs";
import { devNull } from "node:os";
import { join } from "node:path";
import { ignoreMissing } from "../../base/errors.js";
import { partitionOf } from "../../dataset/layout.js";
import type { FileEntry } from "../../dataset/manifest.js";
import { createScratchFolder, removeScratchFolder } from "../../storage/scratch.js";

export interface Pins {
  /** For each of the manifest's files. Undefined for one that is not there. */
  paths: (string | undefined)[];
  /** False if the files could not be pinned, so that a commit may replace them. */
  isStable: boolean;
  release(): Promise<void>;
}

interface Method {
  pin(path: string): string;
  release(): Promise<void> | void;
}

/** DuckDB has a file of each partition open, and some more for its threads. */
const SPARE_DESCRIPTORS = 96;

/** @param places for each file, the paths that it may have, in the order in which to try them */
export async function pinFiles(files: readonly FileEntry[], places: string[][]): Promise<Pins> {
  const spare = SPARE_DESCRIPTORS + new Set(files.map(({ path }) => partitionOf(path))).size;
  for (const start of [() => byDescriptor(files.length + spare), byLink]) {
    let method: Method | undefined;
    try {
      method = await start();
      const { pin, release } = method;
      return { paths: places.map((each) => pinFirst(each, pin)), isStable: true, release: async () => release() };
    } catch {
      // If the file itself caused the error, the error occurs again when the file is read.
      await method?.release();
    }
  }
  const paths = places.map((each) => pinFirst(each, (path) => statSync(path) && path));
  return { paths, isStable: false, release: async () => {} };
}

function pinFirst(places: string[], pin: Method["pin"]): string | undefined {
  for (const place of places) {
    try {
      return pin(place);
    } catch (error) {
      ignoreMissing(error);
    }
  }
  return undefined;
}

/** Needs no write permission, and leaves nothing behind after a kill. */
function byDescriptor(needed: number): Method {
  const held: number[] = [];
  const release = (): void => held.splice(0).forEach(closeSync);
  try {
    while (held.length < needed) held.push(openSync(devNull, "r"));
  } finally {
    release();
  }
  return {
    pin(path) {
      const descriptor = openSync(path, "r");
      held.push(descriptor);
      const name = `/dev/fd/${descriptor}`;
      if (statSync(name, { throwIfNoEntry: false })?.ino === fstatSync(descriptor).ino) return name;
      throw new Error("this system has no names for open files");
    },
    release,
  };
}

/** For Windows, and for more files than may be open. */
async function byLink(): Promise<Method> {
  const folder = await createScratchFolder();
  let count = 0;
  return {
    pin(path) {
      const name = join(folder, `${count++}.parquet`);
      linkSync(realpathSync(path), name);
      return name;
    },
    release: () => removeScratchFolder(folder),
  };
}
