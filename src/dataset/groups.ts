// What workers hand to the writer.
import { failure, type OsmChangesetsError } from "../base/errors.js";
import { formatCount } from "../base/text.js";
import type { RowGroup } from "../formats/parquet/row-group.js";

export const MAX_PARTITIONS = 1000;

export interface IdRange {
  min: bigint;
  max: bigint;
}

/** Encoded rows for one partition. In CSV and JSON Lines, `data` is the text and the footer is empty. */
export interface PartitionGroup extends RowGroup {
  partition: string;
  ids?: IdRange;
}

export function tooManyPartitions(): OsmChangesetsError {
  const problem = `the rows fall into more partitions than the limit of ${formatCount(MAX_PARTITIONS)}`;
  return failure("input", problem, "Choose a coarser --partition-by, or none.");
}

export function joinRanges(a: IdRange | undefined, b: IdRange | undefined): IdRange | undefined {
  return a && b ? { min: a.min < b.min ? a.min : b.min, max: a.max > b.max ? a.max : b.max } : (a ?? b);
}

/** A worker holds no more encoded data than about this, however far its input expands. */
export function isEnoughToHandOn(groups: readonly PartitionGroup[]): boolean {
  return groups.reduce((sum, { data, footer }) => sum + data.length + footer.length, 0) > 32 * 1024 * 1024;
}
