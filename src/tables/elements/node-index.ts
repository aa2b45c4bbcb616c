// An index of node locations. It is kept in a file, so that memory does not grow with the input.
//
// The file is a series of chunks, one for each batch of nodes. A chunk contains its nodes sorted by id, in pages, after
// a directory of each page's first id. Chunks may overlap, so the input need not be sorted. A batch of ways asks for
// its nodes in id order, and so reads each page that it needs once.
import { closeSync, openSync, readSync } from "node:fs";
import { amend, failure, hasCode, reasonOf } from "../../base/errors.js";
import { type Column, viewOf } from "../../columns/types.js";

/** A node is its id as an int64, then its latitude and longitude as two int32. */
const NODE_BYTES = 16;
const UNITS_PER_DEGREE = 1e7;
const PAGE_NODES = 256;
/** Stored as the latitude of a node that has two different locations in one chunk. */
const AMBIGUOUS = 0x7fff_ffff;

/** The default advice for a node that has several locations. */
export const WITHOUT_GEOMETRY = "Leave --geometry out.";

/** In degrees, with NaN where there is none. */
export interface Locations {
  lats: Float64Array;
  lons: Float64Array;
}

export interface IndexChunk {
  bytes: Uint8Array;
  count: number;
  firstId: bigint;
  lastId: bigint;
}

/** What a worker needs to read the index. */
export interface NodeIndex {
  path: string;
  /** Each chunk's offset and count of nodes. */
  places: Float64Array;
  /** Each chunk's first and last id. */
  ids: BigInt64Array;
  /** Replaces the default advice for a node that has several locations. */
  advice?: string;
}

export function isOnEarth(lat: number, lon: number): boolean {
  return Math.abs(lat) <= 90 && Math.abs(lon) <= 180;
}

/** Returns undefined if no node has a location. */
export function indexNodes(idColumn: Column, locations: Locations): IndexChunk | undefined {
  const { lats, lons } = locations;
  const ids = viewOf(idColumn, BigInt64Array);
  const { order, ambiguous } = sortedOnce(ids, locations);
  const count = order.length;
  if (count === 0) return undefined;
  const pages = Math.ceil(count / PAGE_NODES);
  const words = new BigInt64Array(pages + 2 * count);
  const integers = new Int32Array(words.buffer);
  for (let rank = 0; rank < count; rank++) {
    const node = order[rank];
    const slot = pages + 2 * rank;
    if (rank % PAGE_NODES === 0) words[rank / PAGE_NODES] = ids[node];
    words[slot] = ids[node];
    integers[2 * slot + 2] = ambiguous?.has(node) ? AMBIGUOUS : Math.round(lats[node] * UNITS_PER_DEGREE);
    integers[2 * slot + 3] = Math.round(lons[node] * UNITS_PER_DEGREE);
  }
  return { bytes: new Uint8Array(words.buffer), count, firstId: ids[order[0]], lastId: ids[order[count - 1]] };
}

/**
 * Returns the rows that have a location, sorted by id, with one row for each id. A row is ambiguous if another row with
 * its id has a different location.
 */
function sortedOnce(ids: BigInt64Array, { lats, lons }: Locations): { order: Int32Array; ambiguous?: Set<number> } {
  const rows = new Int32Array(ids.length);
  let count = 0;
  let isSorted = true;
  for (let row = 0; row < ids.length; row++) {
    if (row > 0 && ids[row] <= ids[row - 1]) isSorted = false;
    if (isOnEarth(lats[row], lons[row])) rows[count++] = row;
  }
  if (isSorted) return { order: rows.subarray(0, count) };
  const ambiguous = new Set<number>();
  let kept = -1;
  const order = rows
    .subarray(0, count)
    .sort((a, b) => (ids[a] < ids[b] ? -1 : ids[a] > ids[b] ? 1 : 0))
    .filter((node) => {
      if (kept < 0 || ids[node] !== ids[kept]) kept = node;
      else if (lats[node] !== lats[kept] || lons[node] !== lons[kept]) ambiguous.add(kept);
      return node === kept;
    });
  return { order, ambiguous };
}

/** Fills in the locations of `refs` that are NaN, where the index has them. */
export function locate({ path, places, ids, advice }: NodeIndex, refs: BigInt64Array, { lats, lons }: Locations): void {
  const wanted = refs.slice().sort();
  const found = new Float64Array(2 * wanted.length).fill(Number.NaN);
  let file: number | undefined;
  try {
    for (let at = 0; at < places.length; at += 2) {
      const [start, end] = [rankOf(wanted, ids, at), rankOf(wanted, ids, at + 1, true)];
      if (start === end) continue;
      file ??= openSync(path, "r");
      searchChunk(file, places[at], places[at + 1], wanted.subarray(start, end), found.subarray(2 * start));
    }
  } catch (error) {
    if (hasCode(error, "input")) throw advice ? amend(error, () => ({ advice })) : error;
    throw failure("dataset", `cannot read the node index: ${reasonOf(error)}`);
  } finally {
    if (file !== undefined) closeSync(file);
  }
  for (let index = 0; index < refs.length; index++) {
    if (!Number.isNaN(lats[index])) continue;
    const rank = rankOf(wanted, refs, index);
    lats[index] = found[2 * rank] / UNITS_PER_DEGREE;
    lons[index] = found[2 * rank + 1] / UNITS_PER_DEGREE;
  }
}

/**
 * Counts the values of `sorted` below `ids[at]`, and equal values too if `countsEqual`. Passing an index instead of the
 * id avoids allocating a bigint.
 */
function rankOf(sorted: BigInt64Array, ids: BigInt64Array, at: number, countsEqual = false): number {
  let low = 0;
  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (countsEqual ? sorted[middle] <= ids[at] : sorted[middle] < ids[at]) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** All of `wanted` are between the chunk's first id and its last. */
function searchChunk(file: number, offset: number, count: number, wanted: BigInt64Array, found: Float64Array): void {
  const directory = readWords(file, offset, new BigInt64Array(Math.ceil(count / PAGE_NODES)));
  const words = new BigInt64Array(2 * PAGE_NODES);
  const integers = new Int32Array(words.buffer);
  for (let rank = 0; rank < wanted.length; ) {
    const page = rankOf(directory, wanted, rank, true) - 1;
    const nodes = Math.min(PAGE_NODES, count - page * PAGE_NODES);
    const end = page + 1 < directory.length ? rankOf(wanted, directory, page + 1) : wanted.length;
    readWords(file, offset + directory.byteLength + page * PAGE_NODES * NODE_BYTES, words.subarray(0, 2 * nodes));
    for (let node = 0; rank < end; rank++) {
      while (node < nodes - 1 && words[2 * node] < wanted[rank]) node++;
      if (words[2 * node] !== wanted[rank]) continue;
      const lat = integers[4 * node + 2];
      const lon = integers[4 * node + 3];
      const wasElsewhere = !Number.isNaN(found[2 * rank]) && (found[2 * rank] !== lat || found[2 * rank + 1] !== lon);
      if (lat === AMBIGUOUS || wasElsewhere) throw atTwoPlaces(wanted[rank]);
      found[2 * rank] = lat;
      found[2 * rank + 1] = lon;
    }
  }
}

function atTwoPlaces(id: bigint): Error {
  return failure(
    "input",
    `node ${id} is in the file twice, at different places, so a way's line is ambiguous`,
    WITHOUT_GEOMETRY,
  );
}

function readWords(file: number, position: number, target: BigInt64Array): BigInt64Array {
  if (readSync(file, target, 0, target.byteLength, position) !== target.byteLength) throw new Error("it is truncated");
  return target;
}
