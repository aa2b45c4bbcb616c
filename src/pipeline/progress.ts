import type { Chunks } from "../base/chunks.js";
import { type Source, totalSize } from "../storage/source.js";
import type { Progress } from "./api-types.js";

export class ProgressMeter {
  rows = 0;
  bytesRead = 0;
  /** Set it to stand in for the sources' size. */
  totalBytes?: number;
  private readonly startedAt = performance.now();

  constructor(
    private readonly sources: readonly Source[],
    private readonly onProgress?: (progress: Progress) => void,
  ) {}

  get seconds(): number {
    return Math.round(performance.now() - this.startedAt) / 1000;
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
    // A download tells its size only once it has started.
    this.totalBytes ??= totalSize(this.sources);
    this.onProgress({ rows: this.rows, bytesRead: this.bytesRead, totalBytes: this.totalBytes, seconds: this.seconds });
  }
}
