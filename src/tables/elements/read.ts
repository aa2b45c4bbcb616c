// Sends a file's blobs through the workers, and yields what they make in the file's order.

import { mapAhead, WorkerPool } from "../../base/pool.js";
import { NumberBuilder } from "../../columns/builders.js";
import type { Transaction } from "../../dataset/transaction.js";
import type { Blob, BlobReader } from "../../formats/pbf/blobs.js";
import type { RunOptions } from "../../pipeline/options.js";
import { readAt, withFile } from "../../storage/files.js";
import { listChunk } from "./node-index.js";
import type { ElementOptions } from "./options.js";
import type { Decoded, Job, tasks } from "./worker.js";

/** About 200,000 nodes, or 30,000 ways. */
const JOB_BYTES = 1536 * 1024;

export class ElementReader {
  private readonly pool: WorkerPool<typeof tasks>;

  constructor(
    private readonly options: ElementOptions,
    private readonly run: RunOptions,
  ) {
    this.pool = new WorkerPool(new URL("worker.js", import.meta.url), run.threads, run.signal);
    this.pool.warm(2);
  }

  /** The blobs that start before the offset `end`. */
  async *read(reader: BlobReader, end = Infinity): AsyncGenerator<Decoded> {
    const jobs = this.decode(this.batches(reader, end), { types: this.options.types, isIndexing: false });
    for await (const { decoded } of jobs) yield decoded;
  }

  /**
   * For way geometry. A way may need any node of the file, so the blobs that hold ways wait in a scratch
   * file until all nodes are in the index. That works for a pipe too, and for elements in any order.
   */
  async *readWithIndex(reader: BlobReader, transaction: Transaction): AsyncGenerator<Decoded> {
    const [indexFile, wayFile] = [transaction.createScratchFile(), transaction.createScratchFile()];
    const chunks = new NumberBuilder();
    const waiting: { position: number; blobs: { offset: number; length: number }[] }[] = [];
    const first = { types: this.options.types.filter((type) => type !== "way"), isIndexing: true };
    for await (const { blobs, decoded } of this.decode(this.batches(reader, Infinity), first)) {
      for (const chunk of decoded.chunks) {
        listChunk(chunks, indexFile.bytes, chunk);
        await indexFile.append(chunk.bytes);
      }
      if (decoded.hasWays) {
        waiting.push({
          position: wayFile.bytes,
          blobs: blobs.map(({ offset, bytes }) => ({ offset, length: bytes.length })),
        });
        await wayFile.append(...blobs.map(({ bytes }) => bytes));
      }
      yield decoded;
    }

    async function* wayBatches(): AsyncGenerator<Blob[]> {
      for (const { position, blobs } of waiting) {
        const size = blobs.reduce((sum, { length }) => sum + length, 0);
        const bytes = await withFile(wayFile.path, "r", (file) => readAt(file, position, size));
        let at = 0;
        yield blobs.map(({ offset, length }) => {
          at += length;
          return { offset, bytes: bytes.subarray(at - length, at) };
        });
      }
    }
    const index = { path: indexFile.path, chunks: chunks.takeNumbers() };
    for await (const { decoded } of this.decode(wayBatches(), { types: ["way"], isIndexing: false, index }))
      yield decoded;
    await Promise.all([indexFile.discard(), wayFile.discard()]);
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  private decode(
    batches: AsyncIterable<Blob[]>,
    job: Omit<Job, "blobs" | "options">,
  ): AsyncGenerator<{ blobs: Blob[]; decoded: Decoded }> {
    const { pool, options } = this;
    return mapAhead(batches, pool.size * 2, async (blobs) => ({
      blobs,
      decoded: await pool.run("decode", { ...job, blobs, options }),
    }));
  }

  private async *batches(reader: BlobReader, end: number): AsyncGenerator<Blob[]> {
    const batch: Blob[] = [];
    while (reader.offset < end) {
      const blob = await reader.next();
      if (!blob) break;
      batch.push(blob);
      if (reader.offset - batch[0].offset >= (this.run.sliceBytes ?? JOB_BYTES)) yield batch.splice(0);
    }
    if (batch.length > 0) yield batch;
  }
}
