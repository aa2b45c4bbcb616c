// The blobs that contain ways wait in a scratch file for the second pass. That works for a pipe too.
import type { Blob } from "../../../formats/pbf/unpack.js";
import { readAt, withFile } from "../../../storage/files.js";
import type { LocalFile } from "../../../storage/local-file.js";

export class WaitingWays {
  private readonly jobs: { position: number; blobs: { offset: number; length: number }[] }[] = [];

  constructor(private readonly file: LocalFile) {}

  async add(blobs: Blob[]): Promise<void> {
    const places = blobs.map(({ offset, bytes }) => ({ offset, length: bytes.length }));
    this.jobs.push({ position: this.file.bytes, blobs: places });
    await this.file.append(...blobs.map(({ bytes }) => bytes));
  }

  /** Yields what was added, then removes the file. */
  async *take(): AsyncGenerator<Blob[]> {
    for (const { position, blobs } of this.jobs) {
      const size = blobs.reduce((sum, { length }) => sum + length, 0);
      const bytes = await withFile(this.file.path, "r", (handle) => readAt(handle, position, size));
      let at = 0;
      yield blobs.map(({ offset, length }) => {
        at += length;
        return { offset, bytes: bytes.subarray(at - length, at) };
      });
    }
    await this.file.discard();
  }
}
