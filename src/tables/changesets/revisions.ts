import { type Batch, columnNamed, isValid, viewOf } from "../../columns/types.js";
import type { Revision } from "../../dataset/writing/revisions.js";

export const REVISION_COLUMNS = ["id", "closed_at", "open", "num_changes", "comments_count"];

/** Newer than every open version of a changeset, and older than every closed one. */
export const AFTER_EVERY_OPEN: Revision = [0, Infinity];
/** What is known about a record from the feed, in addition to the values in its row. */
export interface Arrival {
  /** The time of its latest comment, if that is later than anything in the dataset. Otherwise zero. */
  newComment: number;
  /** Whether its file has been applied before, so that the dataset has this record or a later one. */
  isReplayed: boolean;
}

/**
 * A changeset gains changes while open, closes once, and then gains comments. A moderator can hide
 * comments, though, so a record with a lower count is newer if it has a new comment.
 */
export function revisionsOf(batch: Batch, arrivals?: readonly Arrival[]): (row: number) => Revision {
  const [changes, comments] = [columnNamed(batch, "num_changes"), columnNamed(batch, "comments_count")];
  const isClosedAt = closedTestFor(batch);
  const [changeCounts, commentCounts] = [viewOf(changes, Int32Array), viewOf(comments, Int32Array)];
  return (row) => {
    const isClosed = isClosedAt(row);
    const openChanges = !isClosed && isValid(changes, row) ? changeCounts[row] : 0;
    const { newComment = 0, isReplayed = false } = arrivals?.[row] ?? {};
    const commentCount = isValid(comments, row) ? commentCounts[row] : 0;
    return [Number(isClosed), openChanges, isReplayed ? -1 : 0, newComment, commentCount];
  };
}

export function closedTestFor(batch: Batch): (row: number) => boolean {
  const [open, closedAt] = [columnNamed(batch, "open"), columnNamed(batch, "closed_at")];
  return (row) => (isValid(open, row) ? open.values[row] === 0 : isValid(closedAt, row));
}
