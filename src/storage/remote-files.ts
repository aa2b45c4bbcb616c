// What the stores on a server share: reading one version of a file, local copies, and working space on this machine.
import { join } from "node:path";
import type { Chunks } from "../base/chunks.js";
import { fileFailure } from "../base/errors.js";
import { Copies, type FileVersion } from "./copies.js";
import { makeFolder } from "./files.js";
import { createScratchFolder, removeScratchFolder } from "./scratch.js";
import type { ByteRange } from "./source.js";
import type { LocalCopy } from "./store.js";

export abstract class RemoteFiles {
  protected readonly copies = new Copies(() => this.scratchFolder("copies"));
  private scratch?: Promise<string>;

  abstract labelOf(path: string): string;
  /** The version that was last seen, or else the current one. */
  protected abstract versionOf(path: string): Promise<FileVersion>;

  async read(path: string, range: ByteRange): Promise<Buffer> {
    const bytes = Buffer.allocUnsafeSlow(range.end - range.start);
    let at = 0;
    for await (const chunk of this.stream(path, range)) {
      bytes.set(chunk, at);
      at += chunk.length;
    }
    if (at < bytes.length) throw fileFailure("dataset", this.labelOf(path), "it is shorter than expected");
    return bytes;
  }

  async localCopy(path: string): Promise<LocalCopy> {
    return this.copies.take(await this.versionOf(path));
  }

  /** A server has no links, and every name in a path is escaped. */
  async expectContained(): Promise<void> {}

  async scratchFolder(prefix: string): Promise<string> {
    this.scratch ??= createScratchFolder();
    const folder = join(await this.scratch, prefix);
    await makeFolder(folder);
    return folder;
  }

  protected async clearScratch(prefix: string): Promise<void> {
    if (this.scratch) await removeScratchFolder(join(await this.scratch, prefix));
  }

  protected async *stream(path: string, range?: ByteRange): Chunks {
    yield* (await this.versionOf(path)).read(range);
  }
}
