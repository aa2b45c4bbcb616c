// Joins the results of all shards and commits them, as an unsharded run would have.

import { isDeepStrictEqual } from "node:util";
import { failure } from "../../base/errors.js";
import { listSome } from "../../base/text.js";
import { transact } from "../../dataset/commit/transaction.js";
import { SHARDS } from "../../dataset/layout.js";
import type { Manifest } from "../../dataset/manifest.js";
import { asDatasetError } from "../../storage/errors.js";
import type { Store } from "../../storage/store.js";
import type { Summary } from "../api-types.js";
import type { RunOptions } from "../options.js";
import { ProgressMeter } from "../progress.js";
import { type Output, type SourceFacts, type StagedTable, stageAndCommit } from "../run.js";
import { parseShardPath, rangeOf, readItems, readLabel, type Shard, type ShardLabel, type ShardRun } from "./file.js";

interface Found extends Shard {
  label: ShardLabel;
}

const DIFFERENCES = {
  version: "another release of this tool",
  table: "another command",
  source: "another input (by path or final URL, size, and time or ETag)",
  options: "other options",
  range: "another choice of --assume-sorted",
};

/** Stages the table from the items of all its shards, in order. Their type is the one that the table's shards wrote. */
export type StageShards = (
  run: ShardRun,
  items: <Item>() => AsyncGenerator<Item>,
  output: Output,
) => Promise<StagedTable>;

export async function joinShards(store: Store, options: RunOptions, stage: StageShards): Promise<Summary> {
  const { signal, overwrite, onProgress } = options;
  // Prepare a remote store first, so that the listing is signed too. A local folder without shards is not created.
  if (store.remote) await store.prepare();
  const { shards, stagedAt } = await findShards(store).catch((error) =>
    Promise.reject(asDatasetError(error, store.label, "read")),
  );
  const chain = chainOf(shards);
  const { run } = shards[0].label;
  const meter = new ProgressMeter([], onProgress);
  meter.totalBytes = chain.reduce((sum, { label }) => sum + label.bytes, 0);

  async function* items<Item>(): AsyncGenerator<Item> {
    for (const { label, ...shard } of chain) {
      const expectSame = (now: ShardLabel): void => {
        if (isDeepStrictEqual([now.run, now.start, now.end], [label.run, label.start, label.end])) return;
        const problem = `shard ${shard.index} was replaced during the merge`;
        throw failure("unavailable", problem, "Merge again when all shards have ended.");
      };
      for await (const item of readItems<Item>(store, shard, expectSame)) {
        signal?.throwIfAborted();
        yield item;
      }
      meter.bytesRead += label.bytes;
    }
  }

  const foreign = overwrite || shards.every(({ label }) => label.overwrite) ? "replace" : "refuse";
  return transact(store, { command: "merge-shards", foreign, signal }, async (transaction) => {
    const warnings = mergeWarnings(run, stagedAt, transaction.current);
    const facts = (): SourceFacts => ({ ...run.source, ...(run.range && { partial: true }) });
    const staging = { ...run, meter, facts, stage: (output: Output) => stage(run, items, output) };
    const summary = await stageAndCommit(transaction, options, staging);
    await store.clear(SHARDS);
    return { ...summary, warnings: [...summary.warnings, ...warnings] };
  });
}

function mergeWarnings({ source }: ShardRun, stagedAt: number, current?: Manifest): string[] {
  return [
    source.fingerprint === null &&
      "the server gives no ETag or date, so only the size shows that all shards read the same file",
    current !== undefined &&
      stagedAt < Date.parse(current.writtenAt) &&
      `the shards are older than the dataset that they replaced, which was written at ${current.writtenAt}`,
  ].filter((warning) => warning !== false);
}

/**
 * Returns all shards of the latest run, in order, and the time when it ended. An abandoned earlier run may have had a
 * different shard count.
 */
async function findShards(store: Store): Promise<{ shards: Found[]; stagedAt: number }> {
  const present: (Shard & { time: number })[] = [];
  for await (const { path, modified } of store.list(SHARDS)) {
    const shard = parseShardPath(path);
    if (shard) present.push({ ...shard, time: modified });
  }
  const [newest] = present.sort((a, b) => b.time - a.time);
  if (!newest) {
    const advice = "Run convert or elements with --shard I/N first.";
    throw failure("dataset", `${store.label} contains no shards to merge`, advice);
  }

  const { count } = newest;
  const here = new Set(present.filter((shard) => shard.count === count).map(({ index }) => index));
  const all = Array.from({ length: count }, (_, index) => ({ index, count }));
  const missing = all.filter(({ index }) => !here.has(index)).map(({ index }) => `${index}/${count}`);
  if (missing.length > 0) {
    const problem = `${missing.length === 1 ? "a shard is" : "shards are"} missing: ${listSome(missing, 50)}`;
    const older = here.size < present.length ? "Older shards with a different shard count are ignored. " : "";
    throw failure("dataset", problem, `Run the missing shards, then merge again. ${older}Nothing was changed.`);
  }
  const shards: Found[] = [];
  for (const shard of all) shards.push({ ...shard, label: await readLabel(store, shard) });
  for (const { index, label } of shards) {
    for (const [fact, other] of Object.entries(DIFFERENCES) as [keyof typeof DIFFERENCES, string][]) {
      if (isDeepStrictEqual(label.run[fact], shards[0].label.run[fact])) continue;
      const advice = "Run all shards again with the same release, input and options. Nothing was changed.";
      throw failure("dataset", `shard ${index}/${count} was made with ${other} than shard 0/${count}`, advice);
    }
  }
  return { shards, stagedAt: newest.time };
}

/** The shards that contain records, each of which starts where the one before ended. */
function chainOf([first, ...rest]: Found[]): Found[] {
  const chain = [first];
  for (const shard of rest) {
    const last = chain[chain.length - 1];
    const { end } = last.label;
    // A long record may span a whole shard. The start that this shard guessed was then inside the record.
    if (end === null || (end && end.bit >= rangeOf(shard, shard.label.run).end * 8)) continue;
    if (!isDeepStrictEqual(shard.label.start, end)) throw boundaryMismatch(last, shard);
    chain.push(shard);
  }
  const last = chain[chain.length - 1];
  const { end, run } = last.label;
  const isPastRange = end && run.range && end.bit >= run.range.end * 8;
  if (end !== null && !isPastRange)
    throw failure("dataset", `shard ${last.index}/${last.count} does not reach the end of the input`, "Run it again.");
  return chain;
}

function boundaryMismatch(before: Shard, { index, count }: Shard): Error {
  const advice = `Something in the input looked like a record's start. Run the shards from ${before.index + 1} on again, one after another: each then starts where the previous one ended.`;
  const problem = `shard ${index}/${count} does not start where shard ${before.index}/${count} ended`;
  return failure("dataset", problem, advice);
}
