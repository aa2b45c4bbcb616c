import { createHash, randomUUID } from "node:crypto";
import type { FileWriter, Store } from "../../storage/store.js";

/** A file that no reader sees yet, under a name that none picks up. It exists from its first write on. */
export class StagedFile {
  bytes = 0;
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

  /** Of what has been written so far. */
  sha256(): string {
    return this.hash.copy().digest("hex");
  }

  /** May be called again. */
  async end(): Promise<void> {
    if (this.hasEnded) return;
    this.hasEnded = true;
    await this.writer.end();
  }

  discard(): Promise<void> {
    return this.writer.discard();
  }
}
