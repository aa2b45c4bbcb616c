// Puts a batch of feed files into a draft: their rows and the new position, together.

import { damage } from "../../base/errors.js";
import { takeRows, viewOfRows } from "../../columns/gather.js";
import { checksumOf } from "../../dataset/commit/damage.js";
import type { Draft, FileChanges } from "../../dataset/commit/draft.js";
import { wasApplied } from "../../dataset/gaps.js";
import { partOfId, REJECTED_FILE } from "../../dataset/layout.js";
import { dataTimeOf, type FileEntry, idRangeOfEntry, type Manifest, type Replication } from "../../dataset/manifest.js";
import { expectWithinFileLimits } from "../../dataset/writing/groups.js";
import { idsOf } from "../../dataset/writing/revisions.js";
import type { Changes, MergeCounts, SortedTable } from "../../dataset/writing/sorted-table.js";
import { RejectionLog } from "../../pipeline/rejections.js";
import { filtersByBox } from "../../tables/changesets/filter.js";
import { type Filters, storedOptions } from "../../tables/changesets/options.js";
import type { ChangesetPool } from "../../tables/changesets/pool.js";
import { closedTestFor, revisionsOf } from "../../tables/changesets/revisions.js";
import type { Layout } from "../../tables/changesets/table.js";
import { changesFrom, sortedTable } from "../../tables/changesets/writing/merge.js";
import { addCounts, noCounts } from "./counts.js";
import type { FeedRows } from "./feed-file.js";
import { SiteCheck } from "./same-site.js";

/**
 * With files by id, this many ranges of ids are changed at a time. That limits the local copies that a bucket needs.
 */
const PARTS_AT_A_TIME = 16;

/** @param lastOlderFile the last file that ended before the dataset's time, or -1 if none is known */
export async function applyRows(
  draft: Draft,
  pool: ChangesetPool,
  rows: FeedRows,
  replication: Replication,
  lastOlderFile: number,
): Promise<MergeCounts> {
  const { transaction, manifest: current } = draft;
  const options = storedOptions(current.options);
  const table = sortedTable(transaction, pool, options);
  for (const entry of current.files) table.addFile(entry.path, draft.locate(entry.path), idRangeOfEntry(entry));

  const site = current.replication ? undefined : new SiteCheck();
  const counts = noCounts();
  const files: FileChanges = { replaced: [], written: [] };
  const all = changesIn(rows, current, options, lastOlderFile);
  const targets = Array.from({ length: all?.batch.rows ?? 0 }, (_, row) => all?.fileOf(row) ?? []).flat();
  expectWithinFileLimits(new Set([...current.files.map(({ path }) => path), ...targets]), options.idsPerFile);
  for (const changes of inSteps(all, options.idsPerFile)) {
    const more = await table.apply(changes, (found) => site?.compare(found, changes.batch));
    site?.expectSame(replication.feed);
    addCounts(counts, more);
    const { replaced, written } = await writeChecked(table, draft, pool);
    files.replaced.push(...replaced);
    files.written.push(...written);
  }

  const rejections = rows.rejections.filter(({ sequence }) => !wasApplied(current.replication, sequence));
  if (rejections.length > 0) {
    const log = new RejectionLog(transaction.createFile());
    if (current.skipped > 0) await log.copy(transaction.store, draft.locate(REJECTED_FILE));
    await log.append(rejections);
    await log.file.end();
    files.rejections = log.file;
  }
  await draft.change({ skipped: current.skipped + rejections.length, replication, feed: undefined }, files);
  return counts;
}

/** Stages the table's changed files. Copied bytes get a new checksum, which would hide old damage, so the old one is verified. */
export function writeChecked(table: SortedTable, draft: Draft, pool?: ChangesetPool): Promise<FileChanges> {
  const { changedFiles } = table;
  const old = draft.manifest.files.filter(({ path }) => changedFiles.includes(path));
  const checks = Promise.all(old.map((entry) => expectChecksumMatch(draft, entry, pool)));
  checks.catch(() => {});
  // If the writing fails too, a wrong checksum is the better explanation.
  return table.write().finally(() => checks);
}

async function expectChecksumMatch(draft: Draft, { path, sha256 }: FileEntry, pool?: ChangesetPool): Promise<void> {
  const { store } = draft.transaction;
  if ((await checksumOf(store, draft.locate(path), pool)) === sha256) return;
  const problem = "it is damaged: its checksum does not match the manifest";
  throw damage(problem, store.labelOf(path), "Restore it, or convert a fresh dump.");
}

/** No file is touched by two steps. */
function* inSteps(changes: Changes | undefined, idsPerFile?: number): Generator<Changes> {
  if (!changes) return;
  if (!idsPerFile) return yield changes;
  const parts = Array.from(idsOf(changes.batch), (id) => partOfId(id, BigInt(idsPerFile)));
  const starts = [...parts.keys()].filter((row) => parts[row] !== parts[row - 1]);
  for (let index = 0; index < starts.length; index += PARTS_AT_A_TIME) {
    const start = starts[index];
    yield {
      batch: viewOfRows(changes.batch, start, starts[index + PARTS_AT_A_TIME] ?? parts.length),
      revisionOf: (row) => changes.revisionOf(start + row),
      fileOf: (row) => changes.fileOf(start + row),
    };
  }
}

function changesIn(
  { batch, sequences, lastComments }: FeedRows,
  current: Manifest,
  options: Filters & Layout,
  lastOlderFile: number,
): Changes | undefined {
  if (!batch) return undefined;
  // A comment is new if it is later than everything in the dataset. That time is known only for a dataset made from one
  // dump.
  const { timestamp, inputs } = current.source;
  const horizon = timestamp && inputs === 1 ? Date.parse(dataTimeOf(current) ?? timestamp) : Infinity;
  const position = current.replication?.sequence ?? -1;
  // An open changeset in an old file may have grown out of the filter since then, and the dataset has no row that
  // would show this. So it is left out. If it still passes the filter, it comes with the file that closes it.
  const isClosed = closedTestFor(batch);
  const lastOld = Math.max(position, lastOlderFile);
  const mayBeStale = (row: number): boolean => filtersByBox(options) && sequences[row] <= lastOld && !isClosed(row);
  const rows = [...sequences.keys()].filter((row) => !mayBeStale(row));
  if (rows.length === 0) return undefined;
  const kept = rows.length === batch.rows ? batch : takeRows(batch, rows);
  const arrivals = rows.map((row) => ({
    newComment: sequences[row] > position && lastComments[row] > horizon ? lastComments[row] : 0,
    isReplayed: wasApplied(current.replication, sequences[row]),
  }));
  return changesFrom(kept, options, revisionsOf(kept, arrivals));
}
