import { createHash, randomUUID } from "node:crypto";
import type { FileWriter, Store } from "../../storage/store.js";

/** A new file, under a name that readers ignore. It is created by its first write. */
export class StagedFile {
  bytes = 0;
  /** For a Parquet file: the footer of its first row group, in which the commit checks the columns. */
  firstFooter?: Uint8Array;
  readonly name = `${randomUUID()}.tmp`;
  readonly path: string;
  private readonly hash = createHash("sha256");
  private readonly writer: FileWriter;
  private hasEnded = false;

  constructor(store: Store, prefix: string) {
    this.path = `${prefix}/${this.name}`;
    this.writer = store.write(this.path);
  }

  async append(...parts: Uint8Array[]): Promise<void> {
    const writing = this.writer.write(...parts);
    for (const part of parts) {
      this.hash.update(part);
      this.bytes += part.length;
    }
    await writing;
  }

  /** The checksum of the bytes that have been written so far. */
  sha256(): string {
    return this.hash.copy().digest("hex");
  }

  /** It is safe to call this more than once. */
  async end(): Promise<void> {
    if (this.hasEnded) return;
    this.hasEnded = true;
    await this.writer.end();
  }

  discard(): Promise<void> {
    return this.writer.discard();
  }
}
