// The row groups that workers send to the writer.

import { failure, type OsmChangesetsError } from "../../base/errors.js";
import { formatCount } from "../../base/text.js";
import type { RowGroup } from "../../formats/parquet/row-group.js";
import { partitionOf } from "../layout.js";

export const MAX_PARTITIONS = 1000;
const MAX_FILES = 10_000;

/** A row group with fewer rows than this is merged with neighbouring rows. */
export const SMALL_GROUP_ROWS = 32_768;

export interface IdRange {
  min: bigint;
  max: bigint;
}

/** Encoded rows for one partition. In CSV and JSON Lines, `data` is the text and the footer is empty. */
export interface PartitionGroup extends RowGroup {
  partition: string;
  ids?: IdRange;
}

/** Rows that are sorted by id. */
export interface SortedGroup extends RowGroup {
  ids: IdRange;
}

/** Sorted rows for one file. */
export interface FileGroup extends SortedGroup {
  path: string;
  /** The memory that its rows take as a batch. */
  decodedBytes: number;
}

/** Throws if these paths exceed the limit on partitions or on files. */
export function expectWithinFileLimits(paths: Iterable<string>, idsPerFile?: number): void {
  const all = [...paths];
  if (all.length <= MAX_PARTITIONS) return;
  if (new Set(all.map(partitionOf)).size > MAX_PARTITIONS) throw tooManyPartitions();
  if (all.length <= MAX_FILES) return;
  const problem = `with ${formatCount(idsPerFile ?? 0)} ids per file, the rows need more files than the limit of ${formatCount(MAX_FILES)}`;
  throw failure("input", problem, "The ids are too many or too scattered for that. Choose a larger --ids-per-file.");
}

export function tooManyPartitions(): OsmChangesetsError {
  const problem = `the rows fall into more partitions than the limit of ${formatCount(MAX_PARTITIONS)}`;
  return failure("input", problem, "Choose a coarser --partition-by, or none.");
}

export function joinRanges(a: IdRange | undefined, b: IdRange | undefined): IdRange | undefined {
  return a && b ? { min: a.min < b.min ? a.min : b.min, max: a.max > b.max ? a.max : b.max } : (a ?? b);
}

/**
 * Whether a worker should send its groups to the writer now. This bounds its memory, however much its input expands.
 */
export function isEnoughToWrite(groups: readonly RowGroup[]): boolean {
  return groups.reduce((sum, { data, footer }) => sum + data.length + footer.length, 0) > 32 * 1024 * 1024;
}
