import { failure } from "../base/errors.js";
import { parseOptions } from "../base/options.js";
import type { Summary } from "../pipeline/api-types.js";
import { runOptionsSchema } from "../pipeline/options.js";
import type { ShardRun } from "../pipeline/shards/file.js";
import { joinShards, type StageShards } from "../pipeline/shards/join.js";
import { joinXmlShards } from "../pipeline/shards/xml.js";
import { withStore } from "../storage/open-store.js";
import { storedOptions } from "../tables/changesets/options.js";
import { createPool } from "../tables/changesets/pool.js";
import { NOT_SORTED } from "../tables/changesets/reading/seek/obstacle.js";
import { whileSorted } from "../tables/changesets/reading/seek/stage.js";
import { type ChangesetResult, stageChangesets } from "../tables/changesets/writing/stage.js";
import { elementOptionsSchema } from "../tables/elements/options.js";
import { stageElements } from "../tables/elements/stage.js";

/** Joins the results of all shards and commits them, as an unsharded run would have. */
export async function mergeShards(folder: string, given: object): Promise<Summary> {
  const options = parseOptions(runOptionsSchema, given);
  const pool = createPool(options.threads, options.signal);
  const stage: StageShards = (run, items, output) =>
    run.table === "elements"
      ? stageElements(items(), output, parseOptions(elementOptionsSchema, run.options))
      : stageChangesets(changesetsOf(run, joinXmlShards(items())), output, pool, storedOptions(run.options));
  return withStore(folder, options, (store) => joinShards(store, options, stage)).finally(() => pool.close());
}

/** Each shard saw only some of the changesets, so the order that they all relied on is checked here. */
function changesetsOf(
  { range, source }: ShardRun,
  results: AsyncIterable<ChangesetResult>,
): AsyncIterable<ChangesetResult> {
  if (!range) return results;
  const problem = `the shards read only a part of ${source.name}, but ${NOT_SORTED}, so some may be missing`;
  return whileSorted(results, failure("input", problem, "Run all shards again with --no-assume-sorted."));
}
