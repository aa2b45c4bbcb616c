import type { Chunks } from "../base/chunks.js";
import { type Source, totalSize } from "../storage/source.js";
import type { Progress } from "./api-types.js";

/** A download is the slower side if the run waits for it for this share of the time. */
const BOTTLENECK_SHARE = 0.8;

export class ProgressMeter {
  rows = 0;
  bytesRead = 0;
  /** Set it to override the sources' size. */
  totalBytes?: number;
  private inputBytes?: number;
  private readonly startedAt = performance.now();
  private readonly downloads: Source["downloads"];
  /** While an input is read: the time spent waiting for its bytes, and the time spent on them. */
  private readonly millis = { waiting: 0, working: 0 };

  constructor(
    private readonly sources: readonly Source[],
    private readonly onProgress?: (progress: Progress) => void,
  ) {
    this.downloads = sources.find(({ downloads }) => downloads)?.downloads;
  }

  get seconds(): number {
    return Math.round(performance.now() - this.startedAt) / 1000;
  }

  /** Sets how many bytes are still to be read, and the size of the input if that is more. */
  expect(moreBytes: number | undefined, inputBytes = moreBytes): void {
    this.totalBytes = moreBytes === undefined ? undefined : this.bytesRead + moreBytes;
    this.inputBytes = inputBytes === moreBytes ? undefined : inputBytes;
  }

  async *count(chunks: Chunks): Chunks {
    let askedAt = performance.now();
    for await (const chunk of chunks) {
      const receivedAt = performance.now();
      this.millis.waiting += receivedAt - askedAt;
      this.bytesRead += chunk.length;
      this.report();
      yield chunk;
      askedAt = performance.now();
      this.millis.working += askedAt - receivedAt;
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
    const progress: Progress = { rows, bytesRead, totalBytes, seconds };
    // The last record of a part ends a little after the part does.
    if (inputBytes !== undefined)
      Object.assign(progress, { totalBytes: Math.max(totalBytes ?? 0, bytesRead), inputBytes });
    const { waiting, working } = this.millis;
    const isBottleneck = waiting > BOTTLENECK_SHARE * (waiting + working);
    if (this.downloads) progress.download = { bytes: this.downloads.bytes, isBottleneck };
    this.onProgress(progress);
  }
}
