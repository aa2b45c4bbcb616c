import { rm } from "node:fs/promises";
import { withFile } from "./files.js";

/** A file of this machine that grows at its end. It is open only while written to, so any number can be under way. */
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
