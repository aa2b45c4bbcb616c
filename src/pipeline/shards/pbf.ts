// One shard of a PBF file: the blobs that start in its range.
import { BlobReader, type FileHeader } from "../../formats/pbf/blobs.js";
import { SNIFF_BYTES } from "../../formats/sniff.js";
import { DOCUMENT_START, type Position } from "../slices/protocol.js";
import { readOn, type ShardInput, type ShardReader } from "./run.js";

export interface PbfTable {
  /** Refuses a file that the table cannot be made from. */
  check(header: FileHeader): void;
  /** Reads the blobs that start before the offset `end`. */
  read(blobs: BlobReader, end: number): AsyncIterable<{ groups: { rows: number }[] }>;
}

export async function openPbfShard(
  { source, range, from, chunks, meter }: ShardInput,
  table: PbfTable,
): Promise<ShardReader> {
  const opening = new BlobReader(readOn(source, { start: 0, end: Math.min(2 * SNIFF_BYTES, source.size ?? 0) }));
  const header = await opening.readHeader();
  table.check(header);
  const blobs = new BlobReader(chunks, range.start);
  // Positions are those of plain text: a byte's offset times eight.
  const positionOf = (offset: number): Position => ({ ...DOCUMENT_START, bit: offset * 8 });
  if (from) await blobs.skipTo(from.bit === 0 ? opening.offset : from.bit / 8);
  const start = from ?? ((await blobs.seek(range.end)) ? positionOf(blobs.offset) : undefined);

  async function* items(): AsyncGenerator<unknown> {
    if (!start) return;
    yield { header };
    for await (const output of table.read(blobs, range.end)) {
      for (const { rows } of output.groups) meter.addRows(rows);
      yield output;
    }
  }
  return {
    items: items(),
    outcome: () => ({
      start,
      end: start && (blobs.offset === source.size ? null : positionOf(blobs.offset)),
      skipped: 0,
    }),
  };
}
