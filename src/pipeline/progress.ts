import type { Chunks } from "../base/chunks.js";
import { type Source, totalSize } from "../storage/source.js";
import type { Progress } from "./api-types.js";

export class ProgressMeter {
  rows = 0;
  bytesRead = 0;
  /** Set it to override the sources' size. */
  totalBytes?: number;
  private inputBytes?: number;
  private readonly startedAt = performance.now();

  constructor(
    private readonly sources: readonly Source[],
    private readonly onProgress?: (progress: Progress) => void,
  ) {}

  get seconds(): number {
    return Math.round(performance.now() - this.startedAt) / 1000;
  }

  /** Sets how many bytes are still to be read, and the size of the input if that is more. */
  expect(moreBytes: number | undefined, inputBytes = moreBytes): void {
    this.totalBytes = moreBytes === undefined ? undefined : this.bytesRead + moreBytes;
    this.inputBytes = inputBytes === moreBytes ? undefined : inputBytes;
  }

  async *count(chunks: Chunks): Chunks {
    for await (const chunk of chunks) {
      this.bytesRead += chunk.length;
      this.report();
      yield chunk;
    }
  }

  addRows(rows: number): void {
    this.rows += rows;
    this.report();
  }

  private report(): void {
    if (!this.onProgress) return;
    // The size of a download is known only once it has started.
    this.totalBytes ??= totalSize(this.sources);
    const { rows, bytesRead, totalBytes, inputBytes, seconds } = this;
    if (inputBytes === undefined) this.onProgress({ rows, bytesRead, totalBytes, seconds });
    // The last record of a part ends a little after the part does.
    else this.onProgress({ rows, bytesRead, totalBytes: Math.max(totalBytes ?? 0, bytesRead), inputBytes, seconds });
  }
}
