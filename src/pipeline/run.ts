// What every command that writes a whole dataset does around its own work: find the inputs, lock the
// folder, see whether anything has changed, stage, and commit.

import { isDeepStrictEqual } from "node:util";
import type { Chunks } from "../base/chunks.js";
import { failure } from "../base/errors.js";
import { plural } from "../base/text.js";
import { Draft } from "../dataset/commit/draft.js";
import { type Transaction, transact } from "../dataset/commit/transaction.js";
import { REJECTED_FILE } from "../dataset/layout.js";
import {
  createManifest,
  type Manifest,
  type ManifestContent,
  OSM_ATTRIBUTION,
  totalBytes,
} from "../dataset/manifest.js";
import type { WrittenFile } from "../dataset/writing/data-file.js";
import { locateSources } from "../storage/locate.js";
import { checkMd5, expectedMd5 } from "../storage/md5.js";
import { withStore } from "../storage/open-store.js";
import { fingerprintOf, type Source, type SourceOptions, totalSize } from "../storage/source.js";
import type { Summary } from "./api-types.js";
import type { RunOptions } from "./options.js";
import { ProgressMeter } from "./progress.js";
import { RejectionLog } from "./rejections.js";
import { confirmDataLoss, expectNotSynced, type OverwriteOptions } from "./replacing.js";

export interface Input {
  sources: Source[];
  /** A source's bytes, counted for the progress and checked against `--md5`. */
  read(source: Source): Chunks;
  /** The same input once more, to be read by ranges. The caller opens and closes it. */
  ranged(source: Source): Promise<Source>;
  meter: ProgressMeter;
}

export interface Output {
  transaction: Transaction;
  rejections: RejectionLog;
  meter: ProgressMeter;
}

/** A table that has been staged. */
export interface StagedTable
  extends Pick<
    ManifestContent,
    "columns" | "partitionColumns" | "attribution" | "formatVersion" | "replication" | "feed"
  > {
  files: WrittenFile[];
  /** The time of the data, if the input states it. */
  timestamp?: string;
  latestTimestamp?: string;
  /** How many records were read, before any filter. */
  records?: number;
  /** Whether a part of the input was left unread. */
  isPartial?: boolean;
  warnings: string[];
  /** Figures for the summary that only this command has. */
  counts?: Record<string, unknown>;
}

export interface Conversion extends Pick<ManifestContent, "table"> {
  command: string;
  /** Everything that determines the dataset's content, apart from the input. */
  options: object;
  /** Whether this run may leave a part of its input unread. If not, a dataset that was made that way is out of date. */
  maySeek?(location: string): boolean;
  stage(input: Input, output: Output): Promise<StagedTable>;
}

export type SourceFacts = Omit<Manifest["source"], "timestamp">;

type Write = (transaction: Transaction) => Promise<Summary>;

/** A table that is ready to be staged. */
export interface Staging extends Pick<Conversion, "table" | "options"> {
  meter: ProgressMeter;
  stage(output: Output): Promise<StagedTable>;
  /** Call it after `stage`, because a pipe's size is known only then. */
  facts(): SourceFacts;
}

export async function runConversion(
  locations: readonly string[],
  folder: string,
  options: RunOptions & Pick<SourceOptions, "ranged">,
  conversion: Conversion,
): Promise<Summary> {
  const ranged = options.ranged || locations.some((location) => conversion.maySeek?.(location));
  const reading = { ...options, ranged, output: folder };
  const skipped: string[] = [];
  const sources = await locateSources(locations, { ...reading, onWarning: (warning) => skipped.push(warning) });
  if (options.md5 !== undefined && sources.length > 1)
    throw failure("usage", "--md5 checks one input, and several are given");
  const meter = new ProgressMeter(sources, options.onProgress);
  async function convert(transaction: Transaction): Promise<Summary> {
    if (options.ifChanged || sources.length === 1) for (const source of sources) await source.open();
    const md5 = options.md5 === undefined ? undefined : await expectedMd5(options.md5, sources[0], options);
    const ranged = async (source: Source): Promise<Source> =>
      (await locateSources(locations, { ...reading, ranged: true }))[sources.indexOf(source)];
    const staging = stagingOf({ sources, ranged, meter, md5 }, conversion);
    const { current } = transaction;
    const isSame = options.ifChanged && current && isMadeFrom(current, sources, staging.facts(), conversion);
    return (isSame && (await summaryIfIntact(transaction, meter))) || stageAndCommit(transaction, options, staging);
  }
  try {
    const summary = await replaceDataset(folder, conversion.command, options, convert);
    return { ...summary, warnings: [...skipped, ...summary.warnings] };
  } finally {
    for (const source of sources) source.close();
  }
}

/** Runs `write` as the only writer of `folder`. */
export function replaceDataset(folder: string, command: string, options: RunOptions, write: Write): Promise<Summary> {
  const foreign = options.overwrite ? "replace" : "refuse";
  return withStore(folder, options, (store) => transact(store, { command, foreign, signal: options.signal }, write));
}

/** The summary of a run that has nothing to do. Undefined if the dataset is damaged, and so must be written again. */
export async function summaryIfIntact(transaction: Transaction, meter: ProgressMeter): Promise<Summary | undefined> {
  const { damaged, hasSuccessFile } = await transaction.health();
  if (!transaction.current || !hasSuccessFile || damaged.length > 0) return undefined;
  return { ...summaryOf(transaction.current, meter), unchanged: true, warnings: [] };
}

export function factsOf(sources: readonly Source[]): SourceFacts {
  return {
    name: sources[0].name,
    size: totalSize(sources) ?? null,
    inputs: sources.length,
    fingerprint: fingerprintOf(sources) ?? null,
  };
}

interface Checksum {
  md5?: string;
  /**
   * Used instead of `md5`, for an input that may be read only in part. It is called if the input is read whole after
   * all.
   */
  fetchMd5?(): Promise<string | undefined>;
}

export function stagingOf(input: Omit<Input, "read"> & Checksum, { table, options, stage }: Conversion): Staging {
  const { sources, meter, fetchMd5 } = input;
  let { md5 } = input;
  async function* read(source: Source): Chunks {
    md5 ??= await fetchMd5?.();
    yield* meter.count(md5 ? checkMd5(source.read(), md5) : source.read());
  }
  const facts = (): SourceFacts => ({ ...factsOf(sources), size: totalSize(sources) ?? meter.bytesRead, md5 });
  return { table, options, meter, facts, stage: (output) => stage({ ...input, read }, output) };
}

export async function stageAndCommit(
  transaction: Transaction,
  run: OverwriteOptions,
  staging: Staging,
): Promise<Summary> {
  expectNotSynced(transaction, run);
  const { draft, warnings, counts } = await stageDraft(transaction, staging);
  warnings.push(...(await confirmDataLoss(transaction, draft.manifest, run)));
  await draft.commit();
  return { ...summaryOf(draft.manifest, staging.meter), unchanged: false, ...counts, warnings };
}

export async function stageDraft(transaction: Transaction, { table, options, meter, stage, facts }: Staging) {
  const { store, current } = transaction;
  const rejections = new RejectionLog(transaction.createFile());
  const result = await stage({ transaction, rejections, meter });
  const { files, timestamp = null, latestTimestamp, warnings, counts, records, isPartial, ...description } = result;
  const manifest = createManifest({
    feed: table === current?.table ? feedAfter(current, description.attribution) : undefined,
    ...description,
    table,
    source: { ...facts(), timestamp, ...(latestTimestamp && { latestTimestamp }), ...(isPartial && { partial: true }) },
    options: asJson(options),
    skipped: rejections.count,
    files: files.map(({ entry }) => entry),
  });
  const staged = new Map(files.map(({ entry, file }) => [entry.path, file]));
  if (rejections.count > 0) {
    await rejections.file.end();
    staged.set(REJECTED_FILE, rejections.file);
    warnings.push(`skipped ${plural(rejections.count, "invalid record")}: see ${store.labelOf(REJECTED_FILE)}`);
  }
  return { draft: new Draft(transaction, current, manifest, staged), warnings, counts, records };
}

/** When OpenStreetMap's dump replaces another site's data, the dataset returns to the default feed. */
function feedAfter({ replication, feed, attribution }: Manifest, newAttribution?: string): string | undefined {
  return newAttribution === OSM_ATTRIBUTION && attribution !== OSM_ATTRIBUTION
    ? undefined
    : (replication?.feed ?? feed);
}

export function summaryOf(manifest: Manifest, { seconds }: Pick<ProgressMeter, "seconds">) {
  const { rows, files, skipped } = manifest;
  return { rows, files: files.length, bytes: totalBytes(manifest), skipped, seconds };
}

export function asJson(options: object): Manifest["options"] {
  return JSON.parse(JSON.stringify(options));
}

function isMadeFrom(current: Manifest, sources: Source[], facts: SourceFacts, conversion: Conversion): boolean {
  const { source, table, options } = current;
  const { md5, fingerprint, name, size } = facts;
  if (source.partial && !sources.some(({ label }) => conversion.maySeek?.(label))) return false;
  if (table !== conversion.table || !isDeepStrictEqual(options, asJson(conversion.options))) return false;
  if (md5 === undefined) return fingerprint !== null && fingerprint === source.fingerprint;
  // The rows of `records` can depend on the file's name. A pipe has no size yet.
  return md5 === source.md5 && (!size || size === source.size) && (table !== "records" || name === source.name);
}
