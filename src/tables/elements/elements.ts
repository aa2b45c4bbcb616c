import { z } from "zod";
import { failure, inFile } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import type { Transaction } from "../../dataset/commit/transaction.js";
import type { Summary } from "../../pipeline/api-types.js";
import { type RunOptions, runOptionsSchema } from "../../pipeline/options.js";
import {
  isNamedOrc,
  isOrcSource,
  type Sniffed,
  sniff,
  withoutEmptyOrcParts,
  withRangesForOrc,
} from "../../pipeline/orc/sniff.js";
import { type Input, runConversion } from "../../pipeline/run.js";
import { runShard, type ShardInput, type ShardReader } from "../../pipeline/shards/run.js";
import { type ElementOptions, elementOptionsSchema } from "./options.js";
import type { OrcReader } from "./orc/read.js";
import { hasWayGeometry } from "./passes.js";
import { PbfReader } from "./pbf/read.js";
import { type ElementItem, stageElements } from "./stage.js";

/** Converts the nodes, ways and relations of an OSM PBF file, or of an osm-pds table in ORC. */
export async function elements(location: string, folder: string, given: object): Promise<Summary> {
  const options = parseOptions(elementOptionsSchema, given);
  const run = parseOptions(runOptionsSchema.extend({ rollBytes: z.int().positive().optional() }), given);
  const { shard } = run;
  if (shard && hasWayGeometry(options)) {
    throw failure(
      "usage",
      "--geometry for ways cannot be used with --shard: a way may need nodes from any part of the file",
      "Pass --types node,relation, or run without --shard.",
    );
  }
  const reader = new AnyReader(options, run, isNamedOrc(location));
  try {
    if (shard) {
      const open = (input: ShardInput): Promise<ShardReader> => reader.openShard(input);
      return await runShard([location], folder, { ...run, shard }, { table: "elements", options, open });
    }
    return await runConversion([location], folder, withRangesForOrc([location], run), {
      command: "elements",
      table: "elements",
      options,
      async stage(input, output) {
        const staged = await stageElements(reader.read(input, output.transaction), output, options, run.rollBytes);
        return { ...staged, warnings: [...reader.warnings, ...staged.warnings] };
      },
    });
  } finally {
    await reader.close();
  }
}

/** Chooses between the formats by the input's content. */
class AnyReader {
  readonly warnings = new Set<string>();
  private pbf?: PbfReader;
  private orc?: OrcReader;

  constructor(
    private readonly options: ElementOptions,
    private readonly run: RunOptions,
    isProbablyOrc: boolean,
  ) {
    // Start the PBF reader now, so that its workers load while the input is opened.
    if (!isProbablyOrc) this.pbfReader();
  }

  async *read(all: Input, transaction: Transaction): AsyncGenerator<ElementItem> {
    const { run, warnings } = this;
    const input = { ...all, sources: await withoutEmptyOrcParts(all.sources, (warning) => warnings.add(warning)) };
    const first = await sniff(input.sources[0], input);
    if (first.isOrc) {
      yield* (await this.orcReader()).read({ sniffed: onlyOrc(first, input), input, transaction, run, warnings });
      return;
    }
    if (input.sources.length > 1) {
      if (input.sources.slice(1).some(({ label }) => isNamedOrc(label))) throw notOrc(first);
      const advice = "Join them first: osmium merge FILES -o map.osm.pbf";
      throw failure("usage", "elements reads one file, and several match", advice);
    }
    try {
      yield* this.pbfReader().read(first.chunks, transaction);
    } catch (error) {
      throw inFile(error, first.source.label);
    }
  }

  async openShard(input: ShardInput): Promise<ShardReader> {
    return ((await isOrcSource(input.source)) ? await this.orcReader() : this.pbfReader()).openShard(input);
  }

  async close(): Promise<void> {
    await Promise.all([this.pbf?.close(), this.orc?.close()]);
  }

  private pbfReader(): PbfReader {
    this.pbf ??= new PbfReader(this.options, this.run);
    return this.pbf;
  }

  private async orcReader(): Promise<OrcReader> {
    const [{ OrcReader }] = await Promise.all([import("./orc/read.js"), this.pbf?.close()]);
    this.orc = new OrcReader(this.options, this.run);
    return this.orc;
  }
}

/** Spark writes a table as a folder of files. */
async function* onlyOrc(first: Sniffed, input: Input): AsyncGenerator<Sniffed> {
  yield first;
  for (const source of input.sources.slice(1)) {
    const next = await sniff(source, input);
    if (!next.isOrc) throw notOrc(next);
    yield next;
  }
}

function notOrc({ source }: Sniffed): unknown {
  const advice = isNamedOrc(source.label)
    ? "Fetch it again, or move it out of the folder."
    : "Give a glob such as 'folder/*.orc'.";
  return inFile(failure("input", "it is not ORC, but other inputs are", advice), source.label);
}
