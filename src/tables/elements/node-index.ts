// Where each node is, in a file, so that memory does not grow with the input.
//
// The file is a series of chunks, one for each batch of nodes. A chunk holds its nodes sorted by id, in
// pages, behind a directory of each page's first id. Chunks may overlap, so the input need not be sorted.
// A batch of ways asks for its nodes in id order, and so reads each page that it needs once.
import { closeSync, openSync, readSync } from "node:fs";
import { failure, hasCode, reasonOf } from "../../base/errors.js";
import { lowerBound } from "../../base/search.js";
import { NumberBuilder } from "../../columns/builders.js";

/** A node is its id as a double, then its latitude and longitude as two int32. */
const NODE_BYTES = 16;
const PAGE_NODES = 256;
/** In the list of chunks: offset, count of nodes, first id, last id. */
const CHUNK_FACTS = 4;
/** The latitude of a node that a chunk has at two places. */
const AMBIGUOUS = 0x7fff_ffff;

export interface IndexChunk {
  bytes: Uint8Array;
  count: number;
  firstId: number;
  lastId: number;
}

/** What a worker needs to read the index. */
export interface NodeIndex {
  path: string;
  chunks: Float64Array;
}

export class ChunkBuilder {
  private readonly ids = new NumberBuilder();
  private readonly coordinates = new NumberBuilder();

  add(id: number, lat: number, lon: number): void {
    if (!(Math.abs(lat) <= 90e7 && Math.abs(lon) <= 180e7)) return;
    this.ids.add(id);
    this.coordinates.add(lat);
    this.coordinates.add(lon);
  }

  take(): IndexChunk | undefined {
    const [ids, coordinates] = [this.ids.takeNumbers(), this.coordinates.takeNumbers()];
    if (ids.length === 0) return undefined;
    let order: Int32Array = new Int32Array(ids.length).map((_, index) => index);
    if (ids.some((id, index) => id <= ids[index - 1])) order = sortedOnce(order, ids, coordinates);

    const count = order.length;
    const pages = Math.ceil(count / PAGE_NODES);
    const doubles = new Float64Array(pages + 2 * count);
    const integers = new Int32Array(doubles.buffer);
    for (let rank = 0; rank < count; rank++) {
      const [node, slot] = [order[rank], pages + 2 * rank];
      if (rank % PAGE_NODES === 0) doubles[rank / PAGE_NODES] = ids[node];
      doubles[slot] = ids[node];
      integers[2 * slot + 2] = coordinates[2 * node];
      integers[2 * slot + 3] = coordinates[2 * node + 1];
    }
    return { bytes: new Uint8Array(doubles.buffer), count, firstId: ids[order[0]], lastId: ids[order[count - 1]] };
  }
}

/** Sorts by id, and keeps one node of each. That one is marked if its repeats lie elsewhere. */
function sortedOnce(order: Int32Array, ids: Float64Array, coordinates: Float64Array): Int32Array {
  let kept = -1;
  return order
    .sort((a, b) => ids[a] - ids[b])
    .filter((node) => {
      if (ids[node] !== ids[kept]) kept = node;
      else if (
        coordinates[2 * node] !== coordinates[2 * kept] ||
        coordinates[2 * node + 1] !== coordinates[2 * kept + 1]
      )
        coordinates[2 * kept] = AMBIGUOUS;
      return node === kept;
    });
}

export function listChunk(list: NumberBuilder, offset: number, { count, firstId, lastId }: IndexChunk): void {
  for (const fact of [offset, count, firstId, lastId]) list.add(fact);
}

/** Fills in the locations of `refs` that are NaN, where the index has them. */
export function locate({ path, chunks }: NodeIndex, refs: Float64Array, lats: Float64Array, lons: Float64Array): void {
  const wanted = refs.slice().sort();
  const found = new Float64Array(2 * wanted.length).fill(Number.NaN);
  let file: number | undefined;
  try {
    for (let at = 0; at < chunks.length; at += CHUNK_FACTS) {
      file ??= openSync(path, "r");
      searchChunk(file, chunks.subarray(at, at + CHUNK_FACTS), wanted, found);
    }
  } catch (error) {
    throw hasCode(error, "input") ? error : failure("dataset", `cannot read the node index: ${reasonOf(error)}`);
  } finally {
    if (file !== undefined) closeSync(file);
  }
  for (let index = 0; index < refs.length; index++) {
    if (!Number.isNaN(lats[index])) continue;
    const rank = lowerBound(wanted, refs[index]);
    lats[index] = found[2 * rank];
    lons[index] = found[2 * rank + 1];
  }
}

function searchChunk(
  file: number,
  [offset, count, firstId, lastId]: Float64Array,
  wanted: Float64Array,
  found: Float64Array,
): void {
  let rank = lowerBound(wanted, firstId);
  if (!(wanted[rank] <= lastId)) return;
  const directory = readDoubles(file, offset, new Float64Array(Math.ceil(count / PAGE_NODES)));
  const buffer = new Float64Array(2 * PAGE_NODES);
  const integers = new Int32Array(buffer.buffer);
  while (wanted[rank] <= lastId) {
    const page = lowerBound(directory, wanted[rank] + 1) - 1;
    const nodes = Math.min(PAGE_NODES, count - page * PAGE_NODES);
    readDoubles(file, offset + directory.byteLength + page * PAGE_NODES * NODE_BYTES, buffer.subarray(0, 2 * nodes));
    for (let node = 0, end = directory[page + 1] ?? lastId + 1; wanted[rank] < end; rank++) {
      while (node < nodes - 1 && buffer[2 * node] < wanted[rank]) node++;
      if (buffer[2 * node] !== wanted[rank]) continue;
      const lat = integers[4 * node + 2];
      const lon = integers[4 * node + 3];
      const wasElsewhere = !Number.isNaN(found[2 * rank]) && (found[2 * rank] !== lat || found[2 * rank + 1] !== lon);
      if (lat === AMBIGUOUS || wasElsewhere) throw atTwoPlaces(wanted[rank]);
      found[2 * rank] = lat;
      found[2 * rank + 1] = lon;
    }
  }
}

function atTwoPlaces(id: number): Error {
  const advice = "Leave --geometry out, or keep the newest version of each first: osmium time-filter";
  return failure("input", `node ${id} is in the file twice, at different places, so a way's line is ambiguous`, advice);
}

function readDoubles(file: number, position: number, target: Float64Array): Float64Array {
  if (readSync(file, target, 0, target.byteLength, position) !== target.byteLength) throw new Error("it is cut short");
  return target;
}
