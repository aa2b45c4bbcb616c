// A dataset as the input of `convert` and `readChangesets`.
import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { failure } from "../../../base/errors.js";
import type { Batch } from "../../../columns/types.js";
import type { Transaction } from "../../../dataset/commit/transaction.js";
import { type Manifest, totalBytes } from "../../../dataset/manifest.js";
import { openCommitted, readCommitted } from "../../../dataset/open.js";
import { decodeRowGroup } from "../../../formats/parquet/decode.js";
import type { Summary } from "../../../pipeline/api-types.js";
import type { RunOptions } from "../../../pipeline/options.js";
import { ProgressMeter } from "../../../pipeline/progress.js";
import { expectNotSynced } from "../../../pipeline/replacing.js";
import {
  asJson,
  type Output,
  replaceDataset,
  type StagedTable,
  stageAndCommit,
  summaryIfIntact,
} from "../../../pipeline/run.js";
import { type Snapshot, type SnapshotOptions, takeSnapshot } from "../../../pipeline/snapshot/snapshot.js";
import { withSourceStore } from "../../../storage/open-store.js";
import { sha256OfFile } from "../../../storage/sha256.js";
import { redactLocation } from "../../../storage/source.js";
import { optionsIn } from "../option-entries.js";
import { isInOrder, storedOptions, type TableOptions, tableOptionsOf } from "../options.js";
import type { ChangesetPool } from "../pool.js";
import { recordFields } from "../table.js";
import { describeTable } from "../writing/stage.js";
import { groupsIn, type StoredTable } from "./groups.js";
import { whatIsLacking } from "./lacks.js";
import { rewriteRows } from "./rewrite.js";

const NO_LOG = '{"reason":"the source dataset has no log of the records that it skipped"}\n';

export async function convertDataset(
  location: string,
  folder: string,
  pool: ChangesetPool,
  given: TableOptions,
  run: RunOptions & SnapshotOptions,
): Promise<Summary> {
  if (run.shard || run.md5 !== undefined)
    throw failure("usage", `${run.shard ? "--shard" : "--md5"} is for a dump, and the input is a dataset`);
  const meter = new ProgressMeter([], run.onProgress);

  // The source is opened under the output's lock. If they are the same folder, no other writer's commit is then lost.
  async function convert(transaction: Transaction): Promise<Summary> {
    const { current } = transaction;
    const latest = await checkedManifest(location, given, run);
    const isSame = run.ifChanged && current && isUpToDate(current, latest, optionsFor(location, latest, given));
    const unchanged = isSame && (await summaryIfIntact(transaction, meter));
    if (unchanged) return unchanged;
    expectNotSynced(transaction, run);
    const losses = isDeepStrictEqual(current, latest) && !run.overwrite ? lossesOf(latest, given) : [];
    if (losses.length > 0 && (await run.confirm?.(`${losses.join(", and ")}. Replace it without them?`)) === false)
      throw failure("failed", "replacing the dataset was not confirmed");
    const snapshot = await takeSnapshot(location, { ...run, period: given });
    try {
      const { manifest } = snapshot;
      const options = optionsFor(location, manifest, given);
      const facts = () => ({ ...manifest.source, fingerprint: fingerprintOf(manifest) });
      const stage = (output: Output): Promise<StagedTable> => stageSnapshot(snapshot, options, output);
      return await stageAndCommit(transaction, run, { table: "changesets", options, meter, facts, stage });
    } finally {
      await snapshot.release();
    }
  }

  async function stageSnapshot(snapshot: Snapshot, options: TableOptions, output: Output): Promise<StagedTable> {
    const { source, replication, feed, attribution, skipped } = snapshot.manifest;
    if (skipped > 0) {
      const { rejections } = output;
      // The log is not part of the snapshot, so another commit may have replaced it.
      const latest = await withSourceStore(location, run, async (store) => {
        await rejections.copy(store);
        return (await readCommitted(store))?.manifest;
      });
      if (!isDeepStrictEqual([latest?.source, latest?.skipped], [source, skipped]))
        throw failure("unavailable", `${redactLocation(location)} changed while it was read`, "Run it again.");
      if (rejections.file.bytes === 0) await rejections.file.append(Buffer.from(NO_LOG));
      rejections.count = skipped;
    }
    const files = await rewriteRows(tableOf(snapshot), output, pool, options).finally(snapshot.confirm);
    const counts = { bytesRead: meter.bytesRead, inputBytes: totalBytes(snapshot.manifest) };
    return {
      ...{ ...describeTable(options), files, timestamp: source.timestamp ?? undefined, replication, feed, attribution },
      warnings: lossesOf(snapshot.manifest, options),
      counts: given.since || given.until ? counts : undefined,
    };
  }

  return replaceDataset(folder, "convert", run, convert);
}

/** Yields batches of `recordFields`, file by file, on this thread. The caller applies the filters. */
export async function* readDataset(
  location: string,
  given: TableOptions,
  access: SnapshotOptions,
  meter: ProgressMeter,
): AsyncGenerator<{ records: Batch; options: TableOptions }> {
  await checkedManifest(location, given, access);
  const snapshot = await takeSnapshot(location, { ...access, period: given });
  try {
    const options = optionsFor(location, snapshot.manifest, given);
    for await (const group of groupsIn(tableOf(snapshot), options, sha256OfFile)) {
      meter.bytesRead += group.bytes;
      yield { records: decodeRowGroup(group.location, recordFields(options)), options };
    }
    await snapshot.confirm();
  } finally {
    await snapshot.release();
  }
}

/** Finds a usage error before any data file is downloaded. */
async function checkedManifest(location: string, given: TableOptions, access: SnapshotOptions): Promise<Manifest> {
  const { manifest } = await withSourceStore(location, access, openCommitted);
  optionsFor(location, manifest, given);
  return manifest;
}

/** The given options, with the source's filters where none is given. */
function optionsFor(location: string, manifest: Manifest, given: TableOptions): TableOptions {
  const label = redactLocation(location);
  if (manifest.table !== "changesets") throw failure("input", `${label} contains ${manifest.table}, not changesets`);
  const stored = storedOptions(manifest.options);
  const filters = optionsIn("Selection").map((name) => [name, given[name] ?? stored[name]]);
  const options = { ...given, ...Object.fromEntries(filters), onError: manifest.skipped > 0 ? "skip" : given.onError };
  const lack = isInOrder(options)
    ? whatIsLacking(manifest, options)
    : `it has no changesets of that period, because of its ${given.since ? `--until ${stored.until}` : `--since ${stored.since}`}`;
  if (lack)
    throw failure("usage", `${label} is not enough for these options: ${lack}`, "Change the options, or use the dump.");
  return tableOptionsOf(options);
}

function tableOf({ manifest, files }: Snapshot): StoredTable {
  const release = async (): Promise<void> => {};
  return { manifest, files: files.map((file) => ({ ...file, open: async () => ({ path: file.path, release }) })) };
}

function lossesOf(source: Manifest, options: TableOptions): string[] {
  const { keepUser, discussions } = storedOptions(source.options);
  return [
    keepUser && !options.keepUser && "the input has user names; pass --keep-user to keep them",
    discussions && !options.discussions && "the input has discussions; pass --discussions to keep them",
  ].filter((warning) => warning !== false);
}

function isUpToDate(current: Manifest, source: Manifest, options: TableOptions): boolean {
  const isSameSource = current.source.fingerprint === fingerprintOf(source) || isDeepStrictEqual(current, source);
  return isSameSource && isDeepStrictEqual(current.options, asJson(options));
}

function fingerprintOf({ files, source, replication }: Manifest): string {
  return createHash("sha256")
    .update(JSON.stringify([files, source, replication]))
    .digest("hex");
}
