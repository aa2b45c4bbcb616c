import { rm } from "node:fs/promises";
import { withFile } from "./files.js";

/** A local append-only file. It is open only during a write, so any number of them can be in use. */
export class LocalFile {
  bytes = 0;

  constructor(readonly path: string) {}

  async append(...parts: Uint8Array[]): Promise<void> {
    // Only the first write may create it: a file that has vanished must not start again in the middle.
    await withFile(this.path, this.bytes === 0 ? "w" : "r+", async (file) => {
      for (const part of parts) {
        for (let at = 0; at < part.length; )
          at += (await file.write(part, at, part.length - at, this.bytes + at)).bytesWritten;
        this.bytes += part.length;
      }
    });
  }

  async discard(): Promise<void> {
    await rm(this.path, { force: true });
  }
}
