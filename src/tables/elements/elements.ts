import { z } from "zod";
import { failure, inFile } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import type { Transaction } from "../../dataset/transaction.js";
import { BlobReader, type FileHeader } from "../../formats/pbf/blobs.js";
import type { Summary } from "../../pipeline/api-types.js";
import { runOptionsSchema } from "../../pipeline/options.js";
import { type Input, runConversion } from "../../pipeline/run.js";
import { openPbfShard } from "../../pipeline/shards/pbf.js";
import { runShard } from "../../pipeline/shards/run.js";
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
        {
          table: "elements",
          options,
          open: (input) =>
            openPbfShard(input, {
              check: (header) => checkHeader(header, options),
              read: (blobs, end) => reader.read(blobs, end),
            }),
        },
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

function checkHeader({ isHistory }: FileHeader, { geometry }: ElementOptions): void {
  if (!geometry || !isHistory) return;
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
    const header = await blobs.readHeader();
    checkHeader(header, options);
    yield { header };
    yield* hasWayGeometry(options) && !header.hasLocationsOnWays
      ? reader.readWithIndex(blobs, transaction)
      : reader.read(blobs);
  } catch (error) {
    throw inFile(error, sources[0].label);
  }
}
