// Decides which of several rows with the same id is kept.
import { type Batch, columnNamed, viewOf } from "../../columns/types.js";
import type { IdRange } from "./groups.js";

/**
 * Numbers that increase as a row gets newer, the most significant first. If two revisions are equal, the later arrival
 * wins.
 */
export type Revision = readonly number[];

export function isOlder(candidate: Revision, current: Revision): boolean {
  const differing = candidate.findIndex((value, index) => value !== current[index]);
  return differing >= 0 && candidate[differing] < current[differing];
}

/** The column that a table is sorted by. A table about changesets, such as `edits`, names it `changeset`. */
export function idNameIn(names: readonly string[]): string {
  return names.includes("changeset") && !names.includes("id") ? "changeset" : "id";
}

export function idsOf(batch: Batch): BigInt64Array {
  return viewOf(columnNamed(batch, idNameIn(batch.fields.map(({ name }) => name))), BigInt64Array);
}

/** For a batch that is sorted by id and not empty. */
export function idRangeOf(batch: Batch): IdRange {
  const ids = idsOf(batch);
  return { min: ids[0], max: ids[ids.length - 1] };
}

/**
 * The index of the newest row for each id, in id order. Returns undefined if the batch is already sorted and has no
 * duplicates.
 */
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
