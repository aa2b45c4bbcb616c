// One pass over the input, or two: a way may need any node, so for its geometry all nodes are indexed first.

import type { Transaction } from "../../dataset/commit/transaction.js";
import type { PartitionGroup } from "../../dataset/writing/groups.js";
import type { IndexChunk, NodeIndex } from "./node-index.js";
import type { ElementOptions, ElementType } from "./options.js";

/** What a worker should do with the elements in its job. */
export interface Pass {
  options: ElementOptions;
  /** The types to write now. */
  types: readonly ElementType[];
  /** Set in the first of two passes: the nodes are indexed, and the reader notes which jobs have ways. */
  isIndexing?: boolean;
  /** The index of node locations, in the second pass. */
  index?: NodeIndex;
}

/** A job's result. */
export interface Decoded {
  groups: PartitionGroup[];
  chunks: IndexChunk[];
  /** Whether the job met ways, written or not. */
  hasWays: boolean;
  waysWithoutGeometry: number;
  /** How many elements had a tag key twice. */
  repeatedKeys: number;
}

export function hasWayGeometry({ geometry, types }: ElementOptions): boolean {
  return geometry && types.includes("way");
}

export function singlePass(options: ElementOptions): Pass {
  return { options, types: options.types };
}

/** `first` reads all of the input. `second` needs to read only the jobs that had ways. */
export async function* readInTwoPasses(
  options: ElementOptions,
  transaction: Transaction,
  first: (pass: Pass) => AsyncIterable<Decoded>,
  second: (pass: Pass) => AsyncIterable<Decoded>,
): AsyncGenerator<Decoded> {
  const file = transaction.createScratchFile();
  const [places, ids]: [number[], bigint[]] = [[], []];
  const types = options.types.filter((type) => type !== "way");
  for await (const decoded of first({ options, types, isIndexing: true })) {
    for (const { bytes, count, firstId, lastId } of decoded.chunks) {
      places.push(file.bytes, count);
      ids.push(firstId, lastId);
      await file.append(bytes);
    }
    yield decoded;
  }
  const index = { path: file.path, places: Float64Array.from(places), ids: BigInt64Array.from(ids) };
  yield* second({ options, types: ["way"], index });
  await file.discard();
}
