// The worker tasks for merging by id.

import { isDeepStrictEqual } from "node:util";
import type { WorkerPool } from "../../base/pool.js";
import { lowerBound } from "../../base/search.js";
import { addRun, concatenate, gather, type Run, viewOfRows } from "../../columns/gather.js";
import { type Batch, bytesOf, type Field, field } from "../../columns/types.js";
import { type Value, valueAt } from "../../columns/values.js";
import { decodeRowGroup } from "../../formats/parquet/decode.js";
import { encodeRowGroup } from "../../formats/parquet/encode.js";
import type { Encoding } from "../../formats/parquet/encoding.js";
import type { GroupLocation } from "../../formats/parquet/group-location.js";
import type { SortedGroup } from "./groups.js";
import { splitByKey } from "./partitions.js";
import { idNameIn, idRangeOf, idsOf } from "./revisions.js";

const MAX_GROUP_ROWS = 100_000;
const MAX_GROUP_BYTES = 48 * 1024 * 1024;

export interface Rewrite {
  /** Absent if the rows make a new group. */
  group?: GroupLocation;
  /** Sorted by id. Each replaces the row with its id, or is added. */
  upserts: Batch;
  /** Sorted. */
  deletions: BigInt64Array;
  encoding: Encoding;
  /** Maps each derived column to its source column. It changes only if the source does. */
  derivedFrom: Record<string, string>;
}

/** The groups that replace a group, or a patch with only its changed columns. Both are absent if nothing changes. */
export interface Rewritten {
  groups?: SortedGroup[];
  patch?: SortedGroup;
}

export const mergeTasks = {
  findRows,
  rewriteGroup,
  decodeGroups,
  joinGroups,
  sampleIds,
  distributeRows,
  // Loaded at its first use: node:crypto would delay the start of every worker.
  sha256OfFile: async (path: string) => (await import("../../storage/sha256.js")).sha256OfFile(path),
};

export type MergePool = Pick<WorkerPool<typeof mergeTasks>, "run" | "size">;

/** Returns the rows of a group whose id is among the sorted `ids`. */
function findRows({ group, fields, ids }: { group: GroupLocation; fields: Field[]; ids: BigInt64Array }): Batch {
  const rows = positionsOf(ids, idsOf(decodeIds(group, fields))).filter((position) => position >= 0);
  return decodeRowGroup(group, fields, rows);
}

function decodeIds(group: GroupLocation, fields: readonly Field[]): Batch {
  return decodeRowGroup(group, [field(idNameIn(fields.map(({ name }) => name)), "int64", false)]);
}

export interface Groups {
  groups: GroupLocation[];
  fields: Field[];
}

export function decodeGroups({ groups, fields }: Groups): Batch {
  return concatenate(groups.map((group) => decodeRowGroup(group, fields)));
}

/** For groups that follow one another in the order of their ids. */
function joinGroups(job: Groups & { encoding: Encoding }): SortedGroup[] {
  return encodeEvenly(decodeGroups(job), job.encoding);
}

function sampleIds({ group, stride }: { group: GroupLocation; stride: number }): BigInt64Array {
  const ids = idsOf(decodeRowGroup(group, [field("id", "int64", false)]));
  const count = Math.ceil(ids.length / stride);
  return BigInt64Array.from({ length: count }, (_, index) => ids[Math.floor(((index + 0.5) * ids.length) / count)]);
}

/**
 * Distributes the rows among the id ranges between `bounds`. Within a range they keep their order, and so are not
 * sorted.
 */
function distributeRows(
  job: Groups & { encoding: Encoding; bounds: BigInt64Array },
): (SortedGroup & { range: number; decodedBytes: number })[] {
  const batch = decodeGroups(job);
  const ids = idsOf(batch);
  const shares = splitByKey(batch, (row) => ({ key: lowerBound(job.bounds, ids[row] + 1n), end: row + 1 }));
  return Array.from(shares, ([range, share]) => {
    const sorted = idsOf(share).toSorted();
    const [min, max] = [sorted[0], sorted[sorted.length - 1]];
    return { ...encodeRowGroup(share, job.encoding), ids: { min, max }, range, decodedBytes: bytesOf(share.columns) };
  });
}

function rewriteGroup(job: Rewrite): Rewritten {
  const { group, upserts, deletions, encoding } = job;
  if (!group) return { groups: encodeEvenly(upserts, encoding) };
  const stored = decodeIds(group, upserts.fields);
  const runs = mergedRuns(idsOf(stored), idsOf(upserts), deletions);
  const positions = positionsOf(idsOf(upserts), idsOf(stored));
  if (deletions.length > 0 || positions.includes(-1)) {
    return { groups: encodeEvenly(gather([decodeRowGroup(group, upserts.fields), upserts], runs), encoding) };
  }
  // The usual change to an old row is one more comment. Then only that column is encoded again.
  const changes = selectColumns(upserts, changedColumns(group, positions, job));
  if (changes.fields.length === 0) return {};
  const patch = encodeRowGroup(gather([decodeRowGroup(group, changes.fields), changes], runs), encoding);
  return { patch: { ...patch, ids: idRangeOf(stored) } };
}

/** The names of the columns in which an upsert differs from the row at its position. */
function changedColumns(group: GroupLocation, positions: number[], { upserts, derivedFrom }: Rewrite): string[] {
  const names = upserts.fields.map(({ name }) => name);
  const sources = names.filter((name) => name !== idNameIn(names) && !Object.hasOwn(derivedFrom, name));
  const after = selectColumns(upserts, sources);
  const before = decodeRowGroup(group, after.fields, positions);
  const valuesIn = ({ fields, columns }: Batch, index: number): Value[] =>
    positions.map((_, row) => valueAt(fields[index].type, columns[index], row));
  const changed = sources.filter((_, index) => !isDeepStrictEqual(valuesIn(before, index), valuesIn(after, index)));
  return names.filter((name) => changed.includes(Object.hasOwn(derivedFrom, name) ? derivedFrom[name] : name));
}

function selectColumns({ rows, fields, columns }: Batch, names: readonly string[]): Batch {
  const isSelected = (_: unknown, index: number): boolean => names.includes(fields[index].name);
  return { rows, fields: fields.filter(isSelected), columns: columns.filter(isSelected) };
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
  const needed = Math.max(batch.rows / MAX_GROUP_ROWS, bytesOf(batch.columns) / MAX_GROUP_BYTES);
  const count = Math.min(batch.rows, Math.ceil(needed));
  return Array.from({ length: count }, (_, index) => {
    const [start, end] = [index, index + 1].map((share) => Math.floor((batch.rows * share) / count));
    const rows = viewOfRows(batch, start, end);
    return { ...encodeRowGroup(rows, encoding), ids: idRangeOf(rows) };
  });
}
