// Measures the roads that a file creates.
//
// A way may come before or after its nodes, and nothing about a node says that it is on a road. So every position in
// the file is kept until its end, in 36 bytes.
import type { Element } from "./element.js";

const EARTH_RADIUS_METERS = 6_371_008.8;
const PAGE_BITS = 16;
const PAGE_NODES = 1 << PAGE_BITS;

type Position = Pick<Element, "version" | "lat" | "lon">;

class Page {
  readonly ids = new BigInt64Array(PAGE_NODES);
  readonly owners = new Int32Array(PAGE_NODES);
  readonly versions = new Int32Array(PAGE_NODES);
  readonly lats = new Float64Array(PAGE_NODES);
  readonly lons = new Float64Array(PAGE_NODES);
  /** The previous node with the same hash, or zero. */
  readonly links = new Int32Array(PAGE_NODES);
}

/** An `owner` is a small number that stands for a changeset. */
export class Roads {
  /** The next file reuses these, so many files take no more memory than the largest. */
  private readonly pages: Page[] = [];
  /** The last node with each hash. Nodes are numbered from 1. */
  private readonly lastNodes = new Int32Array(1 << 21);
  private nodeCount = 0;
  private ways: { owner: number; nodes: BigInt64Array }[] = [];

  clear(): void {
    if (this.nodeCount > 0) this.lastNodes.fill(0);
    this.nodeCount = 0;
    this.ways = [];
  }

  addNode(owner: number, { id, version, lat, lon }: Element): void {
    const node = ++this.nodeCount;
    this.pages[node >> PAGE_BITS] ??= new Page();
    const page = this.pages[node >> PAGE_BITS];
    const at = node % PAGE_NODES;
    const hash = this.hashOf(owner, id);
    page.ids[at] = id;
    page.owners[at] = owner;
    page.versions[at] = version;
    page.lats[at] = lat;
    page.lons[at] = lon;
    page.links[at] = this.lastNodes[hash];
    this.lastNodes[hash] = node;
  }

  addWay(owner: number, nodes: BigInt64Array): void {
    this.ways.push({ owner, nodes });
  }

  /** For each way, the length of the segments between two of its owner's nodes, of which at least one is new. */
  *lengths(): Generator<{ owner: number; meters: number }> {
    for (const { owner, nodes } of this.ways) {
      let meters = 0;
      let from: Position | undefined;
      for (const id of nodes) {
        const to = this.firstVersionOf(owner, id);
        if (from && to && (from.version === 1 || to.version === 1)) meters += distance(from, to);
        from = to;
      }
      yield { owner, meters };
    }
  }

  private firstVersionOf(owner: number, id: bigint): Position | undefined {
    let first: Position | undefined;
    for (let node = this.lastNodes[this.hashOf(owner, id)]; node > 0; ) {
      const { ids, owners, versions, lats, lons, links } = this.pages[node >> PAGE_BITS];
      const at = node % PAGE_NODES;
      if (owners[at] === owner && ids[at] === id && (!first || versions[at] <= first.version))
        first = { version: versions[at], lat: lats[at], lon: lons[at] };
      node = links[at];
    }
    return first;
  }

  /** A changeset's new nodes have consecutive ids. They get consecutive hashes, which suits the processor's cache. */
  private hashOf(owner: number, id: bigint): number {
    return (Number(BigInt.asIntN(32, id)) + Math.imul(owner, 0x9e3779b1)) & (this.lastNodes.length - 1);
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
