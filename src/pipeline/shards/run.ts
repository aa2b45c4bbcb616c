// Runs one shard of a conversion.

import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import type { Chunks } from "../../base/chunks.js";
import { failure, fileFailure, hasCode, inFile, systemCode, withAdvice } from "../../base/errors.js";
import { TOOL_VERSION } from "../../base/package.js";
import { SHARDS } from "../../dataset/layout.js";
import { expectConditions } from "../../dataset/lock/lease.js";
import { readManifest } from "../../dataset/manifest.js";
import { asDatasetError, isUploadGone } from "../../storage/errors.js";
import { locateSources } from "../../storage/locate.js";
import { withStore } from "../../storage/open-store.js";
import { readOn } from "../../storage/ranges.js";
import { type ByteRange, isUrl, type Source } from "../../storage/source.js";
import type { RemoteStore, Store } from "../../storage/store.js";
import type { Summary } from "../api-types.js";
import type { RunOptions } from "../options.js";
import { withoutEmptyOrcParts } from "../orc/sniff.js";
import { ProgressMeter } from "../progress.js";
import { asJson, factsOf } from "../run.js";
import type { Part } from "../slices/part.js";
import { DOCUMENT_START, type Position } from "../slices/protocol.js";
import { rangeOf, readLabel, type Shard, type ShardLabel, type ShardRun, writeShard } from "./file.js";

export type ShardOptions = RunOptions & { shard: Shard };

export interface ShardInput {
  source: Source;
  range: ByteRange;
  /** The true start, where it is known. Otherwise the reader guesses, and the merge checks the guess. */
  from?: Position;
  /** Present if the shards together read only a part of the input. */
  part?: Part;
  /** The input from the range's start on, for as long as it is read. */
  chunks: Chunks;
  meter: ProgressMeter;
}

export interface ShardReader {
  items: AsyncIterable<unknown> | [];
  /** True if the format states where records start. */
  neverGuesses?: boolean;
  /** Call it after the items have ended. */
  outcome(): Pick<ShardLabel, "start" | "end"> & { skipped: number; warnings?: string[] };
}

export interface ShardedConversion {
  table: ShardRun["table"];
  options: object;
  /** Finds the only part of the input that the shards need to read. It must return the same result in every shard. */
  narrow?(source: Source, meter: ProgressMeter): Promise<{ part?: Part; warnings: string[] }>;
  /** Fails with a usage error if the input cannot be read from its middle. */
  open(input: ShardInput): Promise<ShardReader>;
}

export function runShard(
  locations: readonly string[],
  folder: string,
  options: ShardOptions,
  conversion: ShardedConversion,
): Promise<Summary> {
  return withStore(folder, options, (store) => stageShard(locations, store, options, conversion));
}

async function stageShard(
  locations: readonly string[],
  store: Store,
  options: ShardOptions,
  conversion: ShardedConversion,
): Promise<Summary> {
  const { shard, overwrite } = options;
  const skipped: string[] = [];
  const source = await openSeekable(locations, options, (warning) => skipped.push(warning));
  try {
    const meter = new ProgressMeter([source], options.onProgress);
    const { part, warnings = [] } = (await conversion.narrow?.(source, meter)) ?? {};
    const run: ShardRun = {
      version: TOOL_VERSION,
      table: conversion.table,
      source: factsOf([source]),
      options: asJson(conversion.options),
      range: part?.range,
    };
    const range = rangeOf(shard, run);
    meter.expect(range.end - range.start, part && source.size);
    await store.prepare();
    await store.expectContained(`${SHARDS}/any`);
    if (store.remote) await expectLeaseSupport(store, shard);
    const from = shard.index === 0 ? (part?.from ?? DOCUMENT_START) : await endOfPrevious(store, shard, run);
    const ownsNothing = from === null || (shard.index > 0 && from !== undefined && from.bit >= range.end * 8);
    const reader: ShardReader = ownsNothing
      ? { items: [], outcome: () => ({ start: from, end: from, skipped: 0 }) }
      : await conversion.open({ source, range, from, part, meter, chunks: meter.count(readOn(source, range)) });

    const label = () => ({ run, overwrite, start: reader.outcome().start, end: reader.outcome().end });
    const bytes = await writeShard(store, shard, reader.items, label).catch((error) => {
      if (systemCode(error) === "ENOENT" || isUploadGone(error)) return undefined;
      throw shard.index > 0 && from === undefined && !reader.neverGuesses ? afterGuess(error, shard) : error;
    });
    // The merge removes all shards, including the temporary file of a second run of this shard that is still in
    // progress.
    if (bytes === undefined && !(await wasMerged(store, run))) {
      const problem = `cannot find this shard's temporary file in ${store.labelOf(SHARDS)}`;
      throw failure("dataset", problem, "Run the shard again.");
    }
    return {
      rows: meter.rows,
      files: 0,
      bytes: bytes ?? 0,
      skipped: reader.outcome().skipped,
      seconds: meter.seconds,
      unchanged: bytes === undefined,
      ...(conversion.narrow && { bytesRead: meter.bytesRead, inputBytes: source.size }),
      warnings: [...skipped, ...warnings, ...(reader.outcome().warnings ?? [])],
    };
  } catch (error) {
    options.signal?.throwIfAborted();
    throw asDatasetError(inFile(error, source.label), store.label);
  } finally {
    source.close();
  }
}

/** A shard needs no lease, but its work is wasted if the store does not support the lease that the merge needs. */
async function expectLeaseSupport(store: RemoteStore, { index }: Shard): Promise<void> {
  const [path, bytes] = [`${SHARDS}/${index}-${randomUUID()}.tmp`, Buffer.from("probe")];
  await store.remote.replaceIfUnchanged(path, bytes, undefined);
  await expectConditions(store, path, bytes);
  await store.remove(path);
}

async function wasMerged(store: Store, { table, source, options }: ShardRun): Promise<boolean> {
  const manifest = await readManifest(store);
  return isDeepStrictEqual(
    [manifest?.table, manifest?.source.name, manifest?.source.fingerprint, manifest?.options],
    [table, source.name, source.fingerprint, options],
  );
}

/** Read from a wrong start, a valid input looks damaged. */
function afterGuess(error: unknown, { index, count }: Shard): unknown {
  if (!hasCode(error, "input") && !hasCode(error, "invalid-record")) return error;
  const advice = `This shard guessed where its first record is. To rule out a wrong guess, run it again when shard ${index - 1}/${count} has ended.`;
  return withAdvice(error, advice);
}

async function openSeekable(
  locations: readonly string[],
  options: ShardOptions,
  onWarning: (warning: string) => void,
): Promise<Source> {
  if (options.md5 !== undefined)
    throw failure("usage", "--md5 cannot be used with --shard: no shard reads the whole input");
  if (options.ifChanged)
    throw failure("usage", "--if-changed cannot be used with --shard: the merge needs every shard");
  const located = await locateSources(locations, { ...options, ranged: true, onWarning });
  const sources = await withoutEmptyOrcParts(located, onWarning);
  if (sources.length > 1) throw failure("usage", "--shard splits one input, and several are given");
  const [source] = sources;
  try {
    await source.open();
    if (source.isSeekable) return source;
    if (isUrl(source.label)) throw unshardable(source, "its server does not support range requests");
    throw unshardable(source, "a pipe can be read only from its start");
  } catch (error) {
    source.close();
    throw error;
  }
}

export function unshardable(source: Source, why: string): Error {
  return fileFailure("usage", source.label, `it cannot be read with --shard: ${why}`, "Run without --shard.");
}

/** A shard that runs after the one before it need not guess. */
async function endOfPrevious(store: Store, { index, count }: Shard, run: ShardRun): Promise<ShardLabel["end"]> {
  const previous = await readLabel(store, { index: index - 1, count }).catch(() => undefined);
  return isDeepStrictEqual(asJson(run), previous?.run) ? previous?.end : undefined;
}
