// One shard of a PBF file: the data blobs that start in its range, and whatever follows them that a search for
// a data blob would miss.
import { BlobReader, type FileBlock } from "../../formats/pbf/blobs.js";
import type { FileHeader } from "../../formats/pbf/header.js";
import { SNIFF_BYTES } from "../../formats/sniff.js";
import { readOn } from "../../storage/ranges.js";
import { DOCUMENT_START, type Position } from "../slices/protocol.js";
import type { ShardInput, ShardReader } from "./run.js";

export interface PbfTable {
  /** Refuses a file that the table cannot be made from. */
  check(header: FileHeader): void;
  read(frames: AsyncIterable<FileBlock>): AsyncIterable<object | { groups: { rows: number }[] }>;
}

export async function openPbfShard(
  { source, range, from, chunks, meter }: ShardInput,
  table: PbfTable,
): Promise<ShardReader> {
  const opening = new BlobReader(readOn(source, { start: 0, end: Math.min(2 * SNIFF_BYTES, source.size ?? 0) }));
  table.check(await opening.readHeader());
  const blobs = new BlobReader(chunks, range.start);
  // Positions are those of plain text: a byte's offset times eight.
  const positionOf = (offset: number): Position => ({ ...DOCUMENT_START, bit: offset * 8 });
  if (from) await blobs.skipTo(from.bit / 8);
  const start = from ?? ((await blobs.seek(range.end)) ? positionOf(blobs.offset) : undefined);

  async function* frames(): AsyncGenerator<FileBlock> {
    while (start && (blobs.offset < range.end || !(await blobs.isAtMark()))) {
      const frame = await blobs.next();
      if (!frame) return;
      yield frame;
    }
  }
  async function* items(): AsyncGenerator<unknown> {
    for await (const item of table.read(frames())) {
      if ("groups" in item) for (const { rows } of item.groups) meter.addRows(rows);
      yield item;
    }
  }
  const end = () => start && (blobs.offset === source.size ? null : positionOf(blobs.offset));
  return { items: items(), outcome: () => ({ start, end: end(), skipped: 0 }) };
}
