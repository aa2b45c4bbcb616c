// Blobs to row groups.
import { serveTasks } from "../../base/pool.js";
import type { PartitionGroup } from "../../dataset/groups.js";
import { encodeRowGroup } from "../../formats/parquet/encode.js";
import { type Blob, unpack } from "../../formats/pbf/blobs.js";
import { inBlob } from "../../formats/pbf/message.js";
import { type BlockSink, decodeBlock } from "./block.js";
import { geometriesOf } from "./geometry.js";
import { ChunkBuilder, type IndexChunk, type NodeIndex } from "./node-index.js";
import { ELEMENT_TYPES, type ElementOptions, type ElementType, elementEncoding, elementFields } from "./options.js";
import { type Element, ElementRows } from "./rows.js";

const MAX_BATCH_BYTES = 24 * 1024 * 1024;

export interface Job {
  blobs: Blob[];
  /** The same for all jobs of a pool. */
  options: ElementOptions;
  /** The types to write now. */
  types: readonly ElementType[];
  /** Whether to index the nodes, for ways that come later. */
  isIndexing: boolean;
  index?: NodeIndex;
}

export interface Decoded {
  groups: PartitionGroup[];
  chunks: IndexChunk[];
  /** Whether the blobs hold ways, written or not. */
  hasWays: boolean;
  waysWithoutGeometry: number;
  repeatedKeys: number;
}

/** Kept from job to job, so that their buffers are grown once. */
let reusable: Partial<Record<ElementType, ElementRows>> = {};
let chunkBuilder = new ChunkBuilder();

class Decoder implements BlockSink {
  readonly decoded: Decoded = { groups: [], chunks: [], hasWays: false, waysWithoutGeometry: 0, repeatedKeys: 0 };

  constructor(private readonly job: Job) {}

  rowsFor(type: ElementType): ElementRows | undefined {
    this.decoded.hasWays ||= type === "way";
    if (!this.job.types.includes(type) && !(type === "node" && this.job.isIndexing)) return undefined;
    reusable[type] ??= new ElementRows(elementFields(this.job.options));
    return reusable[type];
  }

  added(type: ElementType, { id, lat, lon }: Element, rows: ElementRows): void {
    if (this.job.isIndexing && type === "node") chunkBuilder.add(id, lat, lon);
    if (rows.bytes >= MAX_BATCH_BYTES) this.flush(type);
  }

  flush(type: ElementType): void {
    const { decoded } = this;
    const rows = reusable[type];
    const { options, types, index } = this.job;
    if (!rows?.rows) return;
    const chunk = chunkBuilder.take();
    if (chunk) decoded.chunks.push(chunk);
    const isWritten = types.includes(type);
    const geometry = options.geometry && isWritten ? geometriesOf(type, rows, index) : [];
    if (type === "way") decoded.waysWithoutGeometry += geometry[0]?.valid?.filter((valid) => valid === 0).length ?? 0;
    if (isWritten) decoded.repeatedKeys += rows.repeatedKeys;
    rows.repeatedKeys = 0;
    const batch = rows.take(geometry);
    if (isWritten)
      decoded.groups.push({ ...encodeRowGroup(batch, elementEncoding(options)), partition: `type=${type}` });
  }
}

export const tasks = serveTasks({
  decode(job: Job): Decoded {
    const decoder = new Decoder(job);
    try {
      for (const blob of job.blobs) inBlob(blob.offset, () => decodeBlock(unpack(blob), decoder));
      for (const type of ELEMENT_TYPES) decoder.flush(type);
    } catch (error) {
      // Half an element must not reach the next job.
      [reusable, chunkBuilder] = [{}, new ChunkBuilder()];
      throw error;
    }
    return decoder.decoded;
  },
});
