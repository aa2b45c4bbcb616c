// Sends a PBF file's blobs through the workers, and yields what they make in the file's order.
import type { Chunks } from "../../../base/chunks.js";
import { failure } from "../../../base/errors.js";
import { mapAhead, WorkerPool } from "../../../base/pool.js";
import type { Transaction } from "../../../dataset/transaction.js";
import { type Blob, BlobReader, type FileHeader } from "../../../formats/pbf/blobs.js";
import type { RunOptions } from "../../../pipeline/options.js";
import { openPbfShard } from "../../../pipeline/shards/pbf.js";
import type { ShardInput, ShardReader } from "../../../pipeline/shards/run.js";
import { readAt, withFile } from "../../../storage/files.js";
import type { ElementOptions } from "../options.js";
import { type Decoded, hasWayGeometry, type Pass, readInTwoPasses, singlePass } from "../passes.js";
import type { ElementItem } from "../stage.js";
import type { tasks } from "./worker.js";

/** About 200,000 nodes, or 30,000 ways. */
const JOB_BYTES = 1536 * 1024;

export class PbfReader {
  private readonly pool: WorkerPool<typeof tasks>;

  /** Starts workers, which `close` ends. */
  constructor(
    private readonly options: ElementOptions,
    private readonly run: RunOptions,
  ) {
    this.pool = new WorkerPool(new URL("worker.js", import.meta.url), run.threads, run.signal);
    this.pool.warm(2);
  }

  /** @param chunks the whole file */
  async *read(chunks: Chunks, transaction: Transaction): AsyncGenerator<ElementItem> {
    const blobs = new BlobReader(chunks);
    const header = await blobs.readHeader();
    checkHeader(header, this.options);
    yield { header };
    yield* hasWayGeometry(this.options) && !header.hasLocationsOnWays
      ? this.readWithIndex(blobs, transaction)
      : this.readOnce(blobs, Infinity);
  }

  openShard(input: ShardInput): Promise<ShardReader> {
    return openPbfShard(input, {
      check: (header) => checkHeader(header, this.options),
      read: (blobs, end) => this.readOnce(blobs, end),
    });
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  /** The blobs that start before the offset `end`. */
  private async *readOnce(reader: BlobReader, end: number): AsyncGenerator<Decoded> {
    for await (const { decoded } of this.decode(this.batches(reader, end), singlePass(this.options))) yield decoded;
  }

  /** The blobs that hold ways wait in a scratch file for the second pass. That works for a pipe too. */
  private async *readWithIndex(reader: BlobReader, transaction: Transaction): AsyncGenerator<Decoded> {
    const file = transaction.createScratchFile();
    const waiting: { position: number; blobs: { offset: number; length: number }[] }[] = [];
    const [decode, batches] = [this.decode.bind(this), this.batches(reader, Infinity)];

    async function* first(pass: Pass): AsyncGenerator<Decoded> {
      for await (const { blobs, decoded } of decode(batches, pass)) {
        if (decoded.hasWays) {
          const places = blobs.map(({ offset, bytes }) => ({ offset, length: bytes.length }));
          waiting.push({ position: file.bytes, blobs: places });
          await file.append(...blobs.map(({ bytes }) => bytes));
        }
        yield decoded;
      }
    }
    async function* wayBatches(): AsyncGenerator<Blob[]> {
      for (const { position, blobs } of waiting) {
        const size = blobs.reduce((sum, { length }) => sum + length, 0);
        const bytes = await withFile(file.path, "r", (handle) => readAt(handle, position, size));
        let at = 0;
        yield blobs.map(({ offset, length }) => {
          at += length;
          return { offset, bytes: bytes.subarray(at - length, at) };
        });
      }
    }
    async function* second(pass: Pass): AsyncGenerator<Decoded> {
      for await (const { decoded } of decode(wayBatches(), pass)) yield decoded;
    }
    yield* readInTwoPasses(this.options, transaction, first, second);
    await file.discard();
  }

  private decode(batches: AsyncIterable<Blob[]>, pass: Pass): AsyncGenerator<{ blobs: Blob[]; decoded: Decoded }> {
    const { pool } = this;
    return mapAhead(batches, pool.size * 2, async (blobs) => ({
      blobs,
      decoded: await pool.run("decode", { ...pass, blobs }),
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

function checkHeader({ isHistory }: FileHeader, { geometry }: ElementOptions): void {
  if (!geometry || !isHistory) return;
  const advice = "Leave --geometry out, or take one moment from the file first: osmium time-filter";
  throw failure("usage", "--geometry cannot be used on a history file, where a node has many locations", advice);
}
