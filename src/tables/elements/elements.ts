import { z } from "zod";
import { failure, inFile } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import type { Transaction } from "../../dataset/transaction.js";
import { BlobReader, type FileHeader } from "../../formats/pbf/blobs.js";
import { SNIFF_BYTES } from "../../formats/sniff.js";
import type { Summary } from "../../pipeline/api-types.js";
import { runOptionsSchema } from "../../pipeline/options.js";
import { type Input, runConversion } from "../../pipeline/run.js";
import { readOn, runShard, type ShardInput, type ShardReader } from "../../pipeline/shards/run.js";
import { DOCUMENT_START, type Position } from "../../pipeline/slices/protocol.js";
import { type ElementOptions, elementOptionsSchema } from "./options.js";
import { ElementReader } from "./read.js";
import { type ElementItem, stageElements } from "./stage.js";

/** Converts the nodes, ways and relations of an OSM PBF file. */
export async function elements(location: string, folder: string, given: object): Promise<Summary> {
  const options = parseOptions(elementOptionsSchema, given);
  const run = parseOptions(runOptionsSchema.extend({ rollBytes: z.int().positive().optional() }), given);
  const { shard } = run;
  if (shard && hasWayGeometry(options)) {
    throw failure(
      "usage",
      "--geometry for ways cannot go with --shard: a way may need nodes from any part of the file",
      "Pass --types node,relation, or run without --shard.",
    );
  }
  const reader = new ElementReader(options, run);
  try {
    if (shard)
      return await runShard(
        [location],
        folder,
        { ...run, shard },
        { table: "elements", options, open: (input) => openShard(input, reader, options) },
      );
    return await runConversion([location], folder, run, {
      command: "elements",
      table: "elements",
      options,
      stage: (input, output) =>
        stageElements(readWhole(input, output.transaction, reader, options), output, options, run.rollBytes),
    });
  } finally {
    await reader.close();
  }
}

function hasWayGeometry({ geometry, types }: ElementOptions): boolean {
  return geometry && types.includes("way");
}

async function checkedHeader(blobs: BlobReader, { geometry }: ElementOptions): Promise<FileHeader> {
  const header = await blobs.readHeader();
  if (!geometry || !header.isHistory) return header;
  const advice = "Leave --geometry out, or take one moment from the file first: osmium time-filter";
  throw failure("usage", "--geometry cannot be used on a history file, where a node has many locations", advice);
}

async function* readWhole(
  { sources, read }: Input,
  transaction: Transaction,
  reader: ElementReader,
  options: ElementOptions,
): AsyncGenerator<ElementItem> {
  if (sources.length > 1)
    throw failure("usage", "elements reads one file, and several match", "Join them first: osmium merge");
  try {
    const blobs = new BlobReader(read(sources[0]));
    const header = await checkedHeader(blobs, options);
    yield { header };
    yield* hasWayGeometry(options) && !header.hasLocationsOnWays
      ? reader.readWithIndex(blobs, transaction)
      : reader.read(blobs);
  } catch (error) {
    throw inFile(error, sources[0].label);
  }
}

/** A shard has the blobs that start in its range. Its positions are those of plain text: a byte's offset times eight. */
async function openShard(
  { source, range, from, chunks, meter }: ShardInput,
  reader: ElementReader,
  options: ElementOptions,
): Promise<ShardReader> {
  const opening = new BlobReader(readOn(source, { start: 0, end: Math.min(2 * SNIFF_BYTES, source.size ?? 0) }));
  const header = await checkedHeader(opening, options);
  const blobs = new BlobReader(chunks, range.start);
  const positionOf = (offset: number): Position => ({ ...DOCUMENT_START, bit: offset * 8 });
  if (from) await blobs.skipTo(from.bit === 0 ? opening.offset : from.bit / 8);
  const start = from ?? ((await blobs.seek(range.end)) ? positionOf(blobs.offset) : undefined);

  async function* items(): AsyncGenerator<ElementItem> {
    if (!start) return;
    yield { header };
    for await (const decoded of reader.read(blobs, range.end)) {
      for (const { rows } of decoded.pieces) meter.addRows(rows);
      yield decoded;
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
