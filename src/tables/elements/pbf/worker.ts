// Converts PBF blobs to row groups.
import { serveTasks } from "../../../base/pool.js";
import { inBlob } from "../../../formats/pbf/errors.js";
import { type Blob, unpack } from "../../../formats/pbf/unpack.js";
import { ElementEncoder, fieldsToRead } from "../encode.js";
import { ELEMENT_TYPES, type ElementType } from "../options.js";
import type { Decoded, Pass } from "../passes.js";
import { Batches, emptyPool } from "./batch.js";
import { Block } from "./block.js";
import { kernel } from "./kernel-host.js";

export interface Job extends Pass {
  blobs: Blob[];
}

/**
 * The kernel fills one type's batch at a time. Nearly every job has only one type. For each further type, the blobs are
 * decompressed again.
 */
class JobReader {
  private readonly encoder: ElementEncoder;
  private readonly typesIn = new Map<Blob, ElementType[]>();
  private last?: { blob: Blob; block: Block };

  constructor(private readonly job: Job) {
    this.encoder = new ElementEncoder(job);
  }

  async read(): Promise<Decoded> {
    const { types } = await this.open(this.job.blobs[0]);
    for (const type of new Set([...types, ...ELEMENT_TYPES])) await this.readType(type);
    const hasWays = [...this.typesIn.values()].some((each) => each.includes("way"));
    return { ...this.encoder.decoded, hasWays };
  }

  private async readType(type: ElementType): Promise<void> {
    const { job, encoder } = this;
    const fields = fieldsToRead(job, type);
    if (!fields) return;
    const batches = new Batches(type, fields, job.options.geometry);
    function flush(): void {
      const { batch, onWays, repeatedKeys } = batches.take();
      encoder.add(type, batch, onWays);
      encoder.decoded.repeatedKeys += repeatedKeys;
    }
    for (const blob of job.blobs) {
      if (this.typesIn.get(blob)?.includes(type) === false) continue;
      const block = await this.open(blob);
      if (block.types.includes(type)) inBlob(blob.offset, () => block.read(flush));
      if (!kernel.isPoolFull()) continue;
      flush();
      emptyPool();
    }
    flush();
  }

  private async open(blob: Blob): Promise<Block> {
    if (this.last?.blob === blob) return this.last.block;
    const bytes = await unpack(blob);
    const block = inBlob(blob.offset, () => new Block(bytes));
    this.last = { blob, block };
    this.typesIn.set(blob, block.types);
    return block;
  }
}

export const tasks = serveTasks({
  decode: (job: Job): Promise<Decoded> => new JobReader(job).read(),
});
