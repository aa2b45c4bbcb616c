// Commits a batch of feed files: their rows and the new position, together.

import { OsmChangesetsError } from "../../base/errors.js";
import { checksumOf } from "../../dataset/checksum.js";
import { partitionOf, REJECTED_FILE } from "../../dataset/layout.js";
import {
  createManifest,
  dataTimeOf,
  type FileEntry,
  idRangeOfEntry,
  type Manifest,
  type Replication,
} from "../../dataset/manifest.js";
import type { Changes, MergeCounts } from "../../dataset/sorted-table.js";
import type { Transaction } from "../../dataset/transaction.js";
import { RejectionLog } from "../../pipeline/rejections.js";
import { changesFrom, sortedTable } from "../../tables/changesets/merge.js";
import type { TableOptions } from "../../tables/changesets/options.js";
import type { ChangesetPool } from "../../tables/changesets/pool.js";
import { revisionsOf } from "../../tables/changesets/revisions.js";
import type { FeedRows } from "./feed-file.js";
import { wasApplied } from "./gaps.js";

export interface Target {
  transaction: Transaction;
  pool: ChangesetPool;
  options: TableOptions;
}

export async function commitFiles(
  { transaction, pool, options }: Target,
  current: Manifest,
  rows: FeedRows,
  replication: Replication,
): Promise<MergeCounts> {
  const { store } = transaction;
  const table = sortedTable(transaction, pool, options);
  for (const entry of current.files) table.addFile(partitionOf(entry.path), entry.path, idRangeOfEntry(entry));
  const changes = changesIn(rows, current, options);
  const counts = changes ? await table.apply(changes) : { added: 0, replaced: 0, removed: 0 };

  const isRewritten = ({ path }: FileEntry): boolean => table.changedPartitions.includes(partitionOf(path));
  // Bytes that are copied get a new checksum, which must not vouch for old damage.
  const checks = current.files
    .filter(isRewritten)
    .map((entry) => ({ entry, sha256: checksumOf(store, entry.path, pool) }));
  const written = await table.write();
  for (const { entry, sha256 } of checks) {
    if ((await sha256) === entry.sha256) continue;
    const problem = "it is damaged: its checksum is not the manifest's";
    throw new OsmChangesetsError({
      code: "dataset",
      file: store.labelOf(entry.path),
      problem,
      advice: "Restore it, or convert a fresh dump.",
    });
  }

  const staged = new Map(written.map(({ entry, file }) => [entry.path, file]));
  const rejections = rows.rejections.filter(({ sequence }) => !wasApplied(current.replication, sequence));
  if (rejections.length > 0) {
    const log = new RejectionLog(transaction.createFile());
    if (current.skipped > 0) await log.copy(store);
    await log.append(rejections);
    staged.set(REJECTED_FILE, log.file);
  }
  const entries = [...current.files.filter((entry) => !isRewritten(entry)), ...written.map(({ entry }) => entry)];
  await transaction.commit(
    createManifest({ ...current, files: entries, skipped: current.skipped + rejections.length, replication }),
    staged,
  );
  return counts;
}

function changesIn(
  { batch, sequences, lastComments }: FeedRows,
  current: Manifest,
  options: TableOptions,
): Changes | undefined {
  if (!batch) return undefined;
  // A comment is news if it is later than anything in the dataset. Only a single dump's time vouches for that.
  const { timestamp, inputs } = current.source;
  const horizon = timestamp && inputs === 1 ? Date.parse(dataTimeOf(current) ?? timestamp) : Infinity;
  const position = current.replication?.sequence ?? -1;
  const arrivals = lastComments.map((time, row) => ({
    newComment: sequences[row] > position && time > horizon ? time : 0,
    isReplayed: wasApplied(current.replication, sequences[row]),
  }));
  return changesFrom(batch, options, revisionsOf(batch, arrivals));
}
