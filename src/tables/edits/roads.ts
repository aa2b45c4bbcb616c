// Measures the roads that a file creates.
//
// A way may come before or after its nodes, and nothing about a node says that it is on a road. So every position in
// the file is kept until its end, in 32 bytes.
import type { Element } from "./element.js";

const EARTH_RADIUS_METERS = 6_371_008.8;
const PAGE_NODES = 1 << 16;

interface Position {
  version: number;
  lat: number;
  lon: number;
}

class Page {
  readonly ids = new BigInt64Array(PAGE_NODES);
  readonly owners = new Int32Array(PAGE_NODES);
  readonly versions = new Int32Array(PAGE_NODES);
  readonly lats = new Float64Array(PAGE_NODES);
  readonly lons = new Float64Array(PAGE_NODES);
}

/** An `owner` is a small number that stands for a changeset. */
export class Roads {
  /** The next file reuses these, so many files take no more memory than the largest. */
  private readonly pages: Page[] = [];
  private nodeCount = 0;
  private ways = new Map<number, BigInt64Array[]>();

  clear(): void {
    this.nodeCount = 0;
    this.ways = new Map();
  }

  addNode(owner: number, { id, version, lat, lon }: Element): void {
    const number = Math.floor(this.nodeCount / PAGE_NODES);
    const at = this.nodeCount++ % PAGE_NODES;
    if (number === this.pages.length) this.pages.push(new Page());
    const page = this.pages[number];
    page.ids[at] = id;
    page.owners[at] = owner;
    page.versions[at] = version;
    page.lats[at] = lat;
    page.lons[at] = lon;
  }

  addWay(owner: number, nodes: BigInt64Array): void {
    const ways = this.ways.get(owner) ?? [];
    ways.push(nodes);
    this.ways.set(owner, ways);
  }

  /** For each owner, the length of the segments between two of its nodes, of which at least one is new. */
  *lengths(): Generator<{ owner: number; meters: number }> {
    const positions = this.positionsOnRoads();
    for (const [owner, ways] of this.ways) {
      let meters = 0;
      for (const way of ways) {
        const ends = Array.from(way, (id) => positions.get(owner)?.get(id));
        for (const [index, to] of ends.entries()) {
          const from = index > 0 && ends[index - 1];
          if (from && to && (from.version === 1 || to.version === 1)) meters += distance(from, to);
        }
      }
      yield { owner, meters };
    }
  }

  /** For each owner, the first version of each node on its roads, or null if the owner has none in this file. */
  private positionsOnRoads(): Map<number, Map<bigint, Position | null>> {
    const positions = new Map<number, Map<bigint, Position | null>>();
    for (const [owner, ways] of this.ways) {
      const wanted = new Map<bigint, Position | null>();
      for (const way of ways) for (const id of way) wanted.set(id, null);
      positions.set(owner, wanted);
    }
    for (let node = 0; node < this.nodeCount; node++) {
      const { ids, owners, versions, lats, lons } = this.pages[Math.floor(node / PAGE_NODES)];
      const at = node % PAGE_NODES;
      const wanted = positions.get(owners[at]);
      const known = wanted?.get(ids[at]);
      if (known === null || (known && versions[at] < known.version))
        wanted?.set(ids[at], { version: versions[at], lat: lats[at], lon: lons[at] });
    }
    return positions;
  }
}

/** The great-circle distance, by the haversine formula. */
function distance(from: Position, to: Position): number {
  const radians = Math.PI / 180;
  const haversine = (degrees: number): number => Math.sin((degrees * radians) / 2) ** 2;
  const narrowing = Math.cos(from.lat * radians) * Math.cos(to.lat * radians);
  const share = haversine(to.lat - from.lat) + narrowing * haversine(to.lon - from.lon);
  return 2 * EARTH_RADIUS_METERS * Math.asin(Math.sqrt(Math.min(1, share)));
}
