// The workers' side of merging by id.

import { isDeepStrictEqual } from "node:util";
import { lowerBound } from "../base/search.js";
import { addRun, gather, type Run, takeRows } from "../columns/gather.js";
import { type Batch, bytesOf, type Field } from "../columns/types.js";
import { valueAt } from "../columns/values.js";
import { decodeRowGroup } from "../parquet/decode.js";
import { encodeRowGroup } from "../parquet/encode.js";
import type { Encoding } from "../parquet/encoding.js";
import { pickColumns, type RowGroup, replaceColumns } from "../parquet/row-group.js";
import { sha256OfFile } from "./checksum.js";
import type { IdRange } from "./pieces.js";
import { idRangeOf, idsOf } from "./revisions.js";

const MAX_GROUP_ROWS = 100_000;
const MAX_GROUP_BYTES = 48 * 1024 * 1024;

export interface SortedGroup extends RowGroup {
  ids: IdRange;
}

export interface Rewrite {
  /** Absent if the rows make a new group. */
  group?: RowGroup;
  /** Sorted by id. Each replaces the row with its id, or is added. */
  upserts: Batch;
  /** Sorted. */
  deletions: BigInt64Array;
  encoding: Encoding;
}

export const mergeTasks = { findRows, rewriteGroup, decodeGroup, sha256OfFile };

/** Those rows of a group whose id is among the sorted `ids`. */
function findRows({ group, fields, ids }: { group: RowGroup; fields: Field[]; ids: BigInt64Array }): Batch {
  const batch = decodeRowGroup(group, fields);
  return takeRows(
    batch,
    positionsOf(ids, idsOf(batch)).filter((position) => position >= 0),
  );
}

function decodeGroup({ group, fields }: { group: RowGroup; fields: Field[] }): Batch {
  return decodeRowGroup(group, fields);
}

/** The row groups that take a group's place, or undefined if its rows would stay as they are. */
function rewriteGroup({ group, upserts, deletions, encoding }: Rewrite): SortedGroup[] | undefined {
  if (!group) return encodeEvenly(upserts, encoding);
  const stored = idsOf(
    decodeColumns(
      group,
      upserts.fields.filter(({ name }) => name === "id"),
    ),
  );
  const runs = mergedRuns(stored, idsOf(upserts), deletions);
  const positions = positionsOf(idsOf(upserts), stored);
  if (deletions.length > 0 || positions.includes(-1)) {
    return encodeEvenly(gather([decodeRowGroup(group, upserts.fields), upserts], runs), encoding);
  }

  // The usual change to an old row is one more comment. Then only that column is encoded again.
  const first = positions[0];
  const before = decodeRowGroup(group, upserts.fields, {
    offset: first,
    limit: positions[positions.length - 1] - first + 1,
  });
  const isChanged = upserts.fields.map(({ type }, index) =>
    positions.some(
      (position, row) =>
        !isDeepStrictEqual(
          valueAt(type, before.columns[index], position - first),
          valueAt(type, upserts.columns[index], row),
        ),
    ),
  );
  const fields = upserts.fields.filter((_, index) => isChanged[index]);
  if (fields.length === 0) return undefined;
  const changes = { rows: upserts.rows, fields, columns: upserts.columns.filter((_, index) => isChanged[index]) };
  const patch = encodeRowGroup(gather([decodeColumns(group, fields), changes], runs), encoding);
  return [{ ...replaceColumns(group, patch), ids: { min: stored[0], max: stored[stored.length - 1] } }];
}

function decodeColumns(group: RowGroup, fields: Field[]): Batch {
  return decodeRowGroup(
    pickColumns(
      group,
      fields.map(({ name }) => name),
    ),
    fields,
  );
}

/** For each id, its row in `stored`, or -1. */
function positionsOf(ids: BigInt64Array, stored: BigInt64Array): number[] {
  return Array.from(ids, (id) => {
    const position = lowerBound(stored, id);
    return stored[position] === id ? position : -1;
  });
}

/** The merged order, with the stored rows as source 0 and the upserts as source 1. */
function mergedRuns(stored: BigInt64Array, upserts: BigInt64Array, deletions: BigInt64Array): Run[] {
  const runs: Run[] = [];
  let next = 0;
  for (let upsert = 0, deletion = 0; upsert < upserts.length || deletion < deletions.length; ) {
    const isUpsert =
      deletion === deletions.length || (upsert < upserts.length && upserts[upsert] < deletions[deletion]);
    const id = isUpsert ? upserts[upsert] : deletions[deletion++];
    const position = lowerBound(stored, id);
    addRun(runs, 0, next, position);
    if (isUpsert) addRun(runs, 1, upsert++);
    next = stored[position] === id ? position + 1 : position;
  }
  addRun(runs, 0, next, stored.length);
  return runs;
}

function encodeEvenly(batch: Batch, encoding: Encoding): SortedGroup[] {
  const count = Math.min(
    batch.rows,
    Math.ceil(Math.max(batch.rows / MAX_GROUP_ROWS, bytesOf(batch.columns) / MAX_GROUP_BYTES)),
  );
  return Array.from({ length: count }, (_, index) => {
    const [start, end] = [index, index + 1].map((share) => Math.floor((batch.rows * share) / count));
    const part = gather([batch], [{ source: 0, start, end }]);
    return { ...encodeRowGroup(part, encoding), ids: idRangeOf(part) };
  });
}
