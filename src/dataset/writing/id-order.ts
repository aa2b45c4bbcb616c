// An external sort: arranges row groups with ids in any order into loads that fit in memory, the lowest ids first.
//
// Groups whose id ranges overlap must be read together. If they do not fit in one load, their rows are distributed
// among narrower ranges, and each of those is treated the same way. So a row is copied about log(n) times, to the base
// of FAN_OUT. Within a load, rows with the same id stay in the order of their arrival.
import { mapAhead } from "../../base/pool.js";
import type { TableById } from "./ordered-writer.js";
import { consume, type StoredGroup, spill } from "./stored-groups.js";

/** The size of a load, as decoded rows. */
const LOAD_BYTES = 16 * 1024 * 1024;
const FAN_OUT = 32;
const SAMPLES_PER_RANGE = 64;

export interface SizedGroup extends StoredGroup {
  decodedBytes: number;
}

type Load = SizedGroup[];

/**
 * @param groups in the order of their arrival. Groups that are split are discarded here. The caller must consume those
 * in a load.
 */
export async function* loadsInIdOrder(
  groups: readonly SizedGroup[],
  table: TableById,
  loadBytes = LOAD_BYTES,
): AsyncGenerator<Load> {
  let load: Load = [];
  for (const cluster of overlapping(groups)) {
    if (load.length > 0 && sizeOf(load) + sizeOf(cluster) > loadBytes) {
      yield load;
      load = [];
    }
    if (cluster.length === 1 || sizeOf(cluster) <= loadBytes) load = load.concat(cluster);
    else yield* split(cluster, table, loadBytes);
  }
  if (load.length > 0) yield load;
}

async function* split(cluster: Load, table: TableById, loadBytes: number): AsyncGenerator<Load> {
  const { pool, fields, encoding, transaction } = table;
  // The ranges will be uneven, and one that is too large costs another pass.
  const bounds = await boundsFor(cluster, Math.min(FAN_OUT, Math.ceil((1.5 * sizeOf(cluster)) / loadBytes)), table);
  // All rows have the same id.
  if (bounds.length === 0) return yield* inArrivalOrder(cluster, loadBytes);

  const ranges: Load[] = Array.from({ length: bounds.length + 1 }, () => []);
  const distributed = mapAhead(inArrivalOrder(cluster, loadBytes), pool.size + 1, (load) =>
    consume(load, (groups) => pool.run("distributeRows", { groups, fields, encoding, bounds })),
  );
  for await (const shares of distributed)
    for (const share of shares)
      ranges[share.range].push({ ...(await spill(transaction, share)), decodedBytes: share.decodedBytes });
  yield* loadsInIdOrder(ranges.flat(), table, loadBytes);
}

/**
 * The first ids of up to `count - 1` ranges after the first. Each is above the lowest id, so every split makes
 * progress.
 */
async function boundsFor(cluster: Load, count: number, { pool }: TableById): Promise<BigInt64Array> {
  const rows = cluster.reduce((sum, { location }) => sum + location.rows, 0);
  const stride = Math.ceil(rows / (count * SAMPLES_PER_RANGE));
  const samples: bigint[] = [];
  const sample = ({ location }: SizedGroup): Promise<BigInt64Array> =>
    pool.run("sampleIds", { group: location, stride });
  for await (const ids of mapAhead(cluster, pool.size * 2, sample)) for (const id of ids) samples.push(id);
  const sorted = BigInt64Array.from(samples).sort();
  const lowest = cluster.reduce((min, { ids }) => (ids.min < min ? ids.min : min), cluster[0].ids.min);
  const highest = cluster.reduce((max, { ids }) => (ids.max > max ? ids.max : max), lowest);
  const quantile = (at: number): bigint => sorted[Math.floor((at * sorted.length) / count)];
  const quantiles = Array.from({ length: count - 1 }, (_, at) => quantile(at + 1));
  const bounds = quantiles.map((id) => (id > lowest ? id : lowest + 1n)).filter((id) => id <= highest);
  return BigInt64Array.from(new Set(bounds));
}

/** Sets of groups that share no range of ids with another set, in the order of their ids. */
function overlapping(groups: readonly SizedGroup[]): Load[] {
  const byLowest = [...groups.keys()].sort((a, b) => Number(groups[a].ids.min - groups[b].ids.min));
  const clusters: number[][] = [];
  let reach: bigint | undefined;
  for (const index of byLowest) {
    const { min, max } = groups[index].ids;
    if (reach === undefined || min > reach) clusters.push([]);
    clusters[clusters.length - 1].push(index);
    if (reach === undefined || max > reach) reach = max;
  }
  return clusters.map((indexes) => indexes.sort((a, b) => a - b).map((index) => groups[index]));
}

function* inArrivalOrder(groups: Load, loadBytes: number): Generator<Load> {
  let [start, bytes] = [0, 0];
  for (const [index, { decodedBytes }] of groups.entries()) {
    if (index > start && bytes + decodedBytes > loadBytes) {
      yield groups.slice(start, index);
      [start, bytes] = [index, 0];
    }
    bytes += decodedBytes;
  }
  yield groups.slice(start);
}

function sizeOf(groups: Load): number {
  return groups.reduce((sum, { decodedBytes }) => sum + decodedBytes, 0);
}
