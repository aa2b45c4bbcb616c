// Local copies of remote files. Callers that ask for the same version share one copy.
import { createHash, randomUUID } from "node:crypto";
import { createWriteStream } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Chunks } from "../base/chunks.js";
import { asDatasetError } from "./errors.js";
import type { ByteRange } from "./source.js";
import type { LocalCopy } from "./store.js";

/** Unused copies are kept up to this total size, because the next batch of the feed often needs the same files. */
const KEPT_BYTES = 128 * 1024 * 1024;

export interface FileVersion {
  /** Differs between files, and between the versions of one. */
  name: string;
  size: number;
  read(range?: ByteRange): Chunks;
}

interface Copy {
  path: Promise<string>;
  size: number;
  holders: number;
}

export class Copies {
  private readonly copies = new Map<string, Copy>();
  private readonly checksums = new Map<string, string>();

  constructor(private readonly folder: () => Promise<string>) {}

  async take(file: FileVersion): Promise<LocalCopy> {
    const { name, size } = file;
    const copy = this.copies.get(name) ?? { path: this.download(file), size, holders: 0 };
    this.copies.delete(name);
    this.copies.set(name, copy);
    copy.holders++;
    const path = await copy.path.catch((error) => {
      this.copies.delete(name);
      throw error;
    });
    let isHeld = true;
    const release = async (): Promise<void> => {
      if (isHeld) copy.holders--;
      isHeld = false;
      await this.trim();
    };
    return { path, release };
  }

  /** Needs no download if a copy was ever made, and never needs the disk. */
  async sha256(file: FileVersion): Promise<string> {
    await this.copies.get(file.name)?.path;
    if (!this.checksums.has(file.name)) for await (const _ of this.hashed(file));
    return this.checksums.get(file.name) as string;
  }

  private async download(file: FileVersion): Promise<string> {
    const folder = await this.folder();
    const path = join(folder, randomUUID());
    await pipeline(this.hashed(file), createWriteStream(path, { highWaterMark: 1024 * 1024 })).catch((error) =>
      Promise.reject(asDatasetError(error, folder)),
    );
    return path;
  }

  private async *hashed(file: FileVersion): AsyncGenerator<Uint8Array> {
    const hash = createHash("sha256");
    for await (const chunk of file.read()) {
      hash.update(chunk);
      yield chunk;
    }
    this.checksums.set(file.name, hash.digest("hex"));
  }

  private async trim(): Promise<void> {
    let kept = 0;
    const surplus = [...this.copies].reverse().filter(([, { holders, size }]) => {
      if (holders === 0) kept += size;
      return holders === 0 && kept > KEPT_BYTES;
    });
    for (const [name] of surplus) this.copies.delete(name);
    for (const [, { path }] of surplus) await rm(await path, { force: true });
  }
}
