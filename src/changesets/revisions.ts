import { type Batch, columnNamed, isValid, viewOf } from "../columns/types.js";
import type { Revision } from "../dataset/revisions.js";

export const REVISION_COLUMNS = ["id", "closed_at", "open", "num_changes", "comments_count"];

/**
 * A changeset gains changes while open, closes once, and then gains comments. A moderator can hide comments,
 * though, so a count that falls is believed if `newsOf` shows the record to be later than the dataset.
 */
export function revisionsOf(batch: Batch, newsOf: (row: number) => number = () => 0): (row: number) => Revision {
  const [, closedAt, open, changes, comments] = REVISION_COLUMNS.map((name) => columnNamed(batch, name));
  const [changeCounts, commentCounts] = [viewOf(changes, Int32Array), viewOf(comments, Int32Array)];
  return (row) => {
    const isClosed = isValid(open, row) ? open.values[row] === 0 : isValid(closedAt, row);
    const openChanges = !isClosed && isValid(changes, row) ? changeCounts[row] : 0;
    return [Number(isClosed), openChanges, newsOf(row), isValid(comments, row) ? commentCounts[row] : 0];
  };
}
