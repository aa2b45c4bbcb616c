import { z } from "zod";
import { failure, inFile } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import type { Transaction } from "../../dataset/transaction.js";
import type { Summary } from "../../pipeline/api-types.js";
import { runOptionsSchema } from "../../pipeline/options.js";
import { type Input, runConversion } from "../../pipeline/run.js";
import { runShard } from "../../pipeline/shards/run.js";
import { elementOptionsSchema } from "./options.js";
import { hasWayGeometry } from "./passes.js";
import { PbfReader } from "./pbf/read.js";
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
  const reader = new PbfReader(options, run);
  try {
    if (shard)
      return await runShard(
        [location],
        folder,
        { ...run, shard },
        {
          table: "elements",
          options,
          open: (input) => reader.openShard(input),
        },
      );
    return await runConversion([location], folder, run, {
      command: "elements",
      table: "elements",
      options,
      stage: (input, output) =>
        stageElements(readWhole(input, output.transaction, reader), output, options, run.rollBytes),
    });
  } finally {
    await reader.close();
  }
}

async function* readWhole(
  { sources, read }: Input,
  transaction: Transaction,
  reader: PbfReader,
): AsyncGenerator<ElementItem> {
  if (sources.length > 1)
    throw failure("usage", "elements reads one file, and several match", "Join them first: osmium merge");
  try {
    yield* reader.read(read(sources[0]), transaction);
  } catch (error) {
    throw inFile(error, sources[0].label);
  }
}
