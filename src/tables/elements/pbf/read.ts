// Sends a PBF file's blobs through the workers, and yields their results in the file's order.
import type { Chunks } from "../../../base/chunks.js";
import { failure } from "../../../base/errors.js";
import { mapAhead, WorkerPool } from "../../../base/pool.js";
import type { Transaction } from "../../../dataset/commit/transaction.js";
import { BlobReader, type FileBlock } from "../../../formats/pbf/blobs.js";
import type { FileHeader } from "../../../formats/pbf/header.js";
import type { Blob } from "../../../formats/pbf/unpack.js";
import type { RunOptions } from "../../../pipeline/options.js";
import { openPbfShard } from "../../../pipeline/shards/pbf.js";
import type { ShardInput, ShardReader } from "../../../pipeline/shards/run.js";
import { WITHOUT_GEOMETRY } from "../node-index.js";
import type { ElementOptions } from "../options.js";
import { type Decoded, hasWayGeometry, type Pass, readInTwoPasses, singlePass } from "../passes.js";
import type { ElementItem } from "../stage.js";
import { WaitingWays } from "./waiting-ways.js";
import type { tasks } from "./worker.js";

/** About 200,000 nodes, or 30,000 ways. */
const JOB_BYTES = 1536 * 1024;

const TIME_FILTER = "osmium time-filter -F osh.pbf -o newest.osm.pbf";
/** A history file is sorted. Any other may not be, and time-filter alone would then misread it. */
const KEEP_NEWEST = { history: `${TIME_FILTER} FILE`, other: `osmium sort FILE -f osh.pbf | ${TIME_FILTER}` };

export class PbfReader {
  private readonly pool: WorkerPool<typeof tasks>;
  /** Headers and unknown blobs that have been read but not yet yielded. */
  private readonly notes: Exclude<FileBlock, Blob>[] = [];
  /** The advice for a node that has several locations. It depends on the blobs that have been read so far. */
  private geometryAdvice = (): string => WITHOUT_GEOMETRY;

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
    const { options } = this;
    const blobs = new BlobReader(chunks);
    const header = await blobs.readHeader((frame) => this.notes.push(frame));
    const needsIndex = hasWayGeometry(options) && !header.hasLocationsOnWays;
    const command = KEEP_NEWEST[header.isHistory ? "history" : "other"];
    this.geometryAdvice = () =>
      blobs.isReadableByOsmium
        ? `${WITHOUT_GEOMETRY} Or keep only the newest version of each element first: ${command}`
        : WITHOUT_GEOMETRY;
    async function* frames(): AsyncGenerator<FileBlock> {
      for (let frame: FileBlock | undefined = { header }; frame; frame = await blobs.next()) {
        if ("header" in frame && hasWayGeometry(options) && !needsIndex) expectLocations(frame.header);
        yield frame;
      }
    }
    yield* this.withNotes(needsIndex ? this.readTwice(frames(), transaction) : this.readOnce(frames()));
  }

  openShard(input: ShardInput): Promise<ShardReader> {
    return openPbfShard(input, {
      check: (header) => checkHeader(header, this.options, WITHOUT_GEOMETRY),
      read: (frames) => this.withNotes(this.readOnce(frames)),
    });
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  private async *withNotes(results: AsyncIterable<Decoded>): AsyncGenerator<ElementItem> {
    for await (const decoded of results) yield* [...this.notes.splice(0), decoded];
    yield* this.notes.splice(0);
  }

  private readOnce(frames: AsyncIterable<FileBlock>): AsyncGenerator<Decoded> {
    return this.decode(this.jobsOf(frames), singlePass(this.options));
  }

  private readTwice(frames: AsyncIterable<FileBlock>, transaction: Transaction): AsyncGenerator<Decoded> {
    const ways = new WaitingWays(transaction.createScratchFile());
    return readInTwoPasses(
      this.options,
      transaction,
      (pass) => this.decode(this.jobsOf(frames), pass, ways),
      ({ index, ...pass }) =>
        this.decode(ways.take(), { ...pass, index: index && { ...index, advice: this.geometryAdvice() } }),
    );
  }

  private async *decode(jobs: AsyncIterable<Blob[]>, pass: Pass, ways?: WaitingWays): AsyncGenerator<Decoded> {
    const { pool } = this;
    const start = async (blobs: Blob[]) => ({ blobs, decoded: await pool.run("decode", { ...pass, blobs }) });
    for await (const { blobs, decoded } of mapAhead(jobs, pool.size * 2, start)) {
      if (decoded.hasWays) await ways?.add(blobs);
      yield decoded;
    }
  }

  private async *jobsOf(frames: AsyncIterable<FileBlock>): AsyncGenerator<Blob[]> {
    const job: Blob[] = [];
    for await (const frame of frames) {
      if ("header" in frame) checkHeader(frame.header, this.options, this.geometryAdvice());
      if (!("bytes" in frame)) {
        this.notes.push(frame);
        continue;
      }
      job.push(frame);
      const size = frame.offset + frame.bytes.length - job[0].offset;
      if (size >= (this.run.sliceBytes ?? JOB_BYTES)) yield job.splice(0);
    }
    if (job.length > 0) yield job;
  }
}

function checkHeader({ isHistory }: FileHeader, { geometry }: ElementOptions, advice: string): void {
  if (!geometry || !isHistory) return;
  throw failure("usage", "--geometry cannot be used on a history file, where a node has many locations", advice);
}

/** When a later header lacks locations on ways, it is too late: the nodes before it were not indexed. */
function expectLocations({ hasLocationsOnWays }: FileHeader): void {
  if (hasLocationsOnWays) return;
  const problem =
    "the input is several files joined, and --geometry cannot read one without locations on ways after one that has them";
  throw failure("input", problem, "Put a file without locations on ways first, or convert each file separately.");
}
