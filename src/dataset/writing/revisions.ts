// Which of several rows with one id is kept.
import { type Batch, columnNamed, viewOf } from "../../columns/types.js";
import type { IdRange } from "./groups.js";

/** Numbers that grow as a row gets newer, the first weighing most. Of two equal revisions, the later to arrive wins. */
export type Revision = readonly number[];

export function isOlder(candidate: Revision, current: Revision): boolean {
  const differing = candidate.findIndex((value, index) => value !== current[index]);
  return differing >= 0 && candidate[differing] < current[differing];
}

export function idsOf(batch: Batch): BigInt64Array {
  return viewOf(columnNamed(batch, "id"), BigInt64Array);
}

/** For a batch that is sorted by id and not empty. */
export function idRangeOf(batch: Batch): IdRange {
  const ids = idsOf(batch);
  return { min: ids[0], max: ids[ids.length - 1] };
}

/** The newest row for each id, in id order. Undefined if that is the batch as it stands. */
export function newestRows(batch: Batch, revisionOf: (row: number) => Revision): number[] | undefined {
  const ids = idsOf(batch);
  if (isAscending(ids)) return undefined;

  const order = Array.from(ids.keys()).sort((a, b) => (ids[a] < ids[b] ? -1 : ids[a] > ids[b] ? 1 : a - b));
  const rows: number[] = [];
  for (const row of order) {
    const last = rows.length - 1;
    if (last < 0 || ids[rows[last]] !== ids[row]) rows.push(row);
    else if (!isOlder(revisionOf(row), revisionOf(rows[last]))) rows[last] = row;
  }
  return rows;
}

function isAscending(ids: BigInt64Array): boolean {
  let row = 1;
  while (row < ids.length && ids[row - 1] < ids[row]) row++;
  return row >= ids.length;
}
