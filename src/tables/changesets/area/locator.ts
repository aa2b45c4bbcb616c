// Whether a point is in any of some polygons, or on a border.
//
// The answer comes from counting the edges that a ray from the point to the east crosses. Two things make that quick.
// Edges are grouped into short runs, and each row of a grid lists the runs that reach into it, so a ray meets only
// those. And all points of a cell that no run touches have the same answer, so it is computed once. Rows and cells are
// filled in when a point first falls into them.
import { type Bounds, boundsOfRing, joinBounds, type Polygon, type Ring } from "./polygons.js";

const GRID_SIZE = 512;
const EDGES_PER_RUN = 16;
/** Where a point is, or what is known of a cell. */
const [UNKNOWN, OUTSIDE, INSIDE, ON_BORDER] = [0, 1, 2, 3];

/** Edges that follow each other in a ring. */
interface Run {
  vertices: Ring;
  bounds: Bounds;
}

/** A ring, or the part of it that reaches into a row of the grid. */
interface RingRuns {
  polygon: number;
  isHole: boolean;
  bounds: Bounds;
  runs: Run[];
}

export class PointLocator {
  /** A polygon's holes come before its outer ring. */
  private readonly rings: RingRuns[];
  private readonly bounds: Bounds;
  private readonly rows = new Array<RingRuns[] | undefined>(GRID_SIZE);
  private readonly cells = new Uint8Array(GRID_SIZE * GRID_SIZE);

  constructor(polygons: readonly Polygon[]) {
    this.rings = polygons.flatMap((rings, polygon) =>
      rings
        .map((ring, index) => {
          const runs = runsOf(ring);
          return { polygon, isHole: index > 0, runs, bounds: joinBounds(runs.map(({ bounds }) => bounds)) };
        })
        .reverse(),
    );
    this.bounds = joinBounds(this.rings.map(({ bounds }) => bounds));
  }

  /** The answer is exact for whole and half units. */
  covers(x: number, y: number): boolean {
    const { bounds, cells } = this;
    if (x < bounds[0] || y < bounds[1] || x > bounds[2] || y > bounds[3]) return false;
    const row = this.rowOf(y);
    const rings = this.rows[row] ?? this.fillRow(row);
    const cell = row * GRID_SIZE + this.columnOf(x);
    if (cells[cell] === ON_BORDER) return isCovered(rings, x, y);
    if (cells[cell] === UNKNOWN) cells[cell] = isCovered(rings, x, y) ? INSIDE : OUTSIDE;
    return cells[cell] === INSIDE;
  }

  /** Lists the runs that reach into the row, and marks the cells that they touch. */
  private fillRow(row: number): RingRuns[] {
    const reachesRow = ({ bounds }: Run | RingRuns): boolean =>
      this.rowOf(bounds[1]) <= row && row <= this.rowOf(bounds[3]);
    const rings = this.rings.filter(reachesRow).map((ring) => ({ ...ring, runs: ring.runs.filter(reachesRow) }));
    const first = row * GRID_SIZE;
    for (const { runs } of rings) {
      for (const { bounds } of runs)
        this.cells.fill(ON_BORDER, first + this.columnOf(bounds[0]), first + this.columnOf(bounds[2]) + 1);
    }
    this.rows[row] = rings;
    return rings;
  }

  private columnOf(x: number): number {
    return Math.floor(((x - this.bounds[0]) * GRID_SIZE) / (this.bounds[2] - this.bounds[0] + 1));
  }

  private rowOf(y: number): number {
    return Math.floor(((y - this.bounds[1]) * GRID_SIZE) / (this.bounds[3] - this.bounds[1] + 1));
  }
}

function runsOf(ring: Ring): Run[] {
  const runs: Run[] = [];
  for (let at = 0; at + 2 < ring.length; at += 2 * EDGES_PER_RUN) {
    const vertices = ring.subarray(at, at + 2 * EDGES_PER_RUN + 2);
    runs.push({ vertices, bounds: boundsOfRing(vertices) });
  }
  return runs;
}

function isCovered(rings: readonly RingRuns[], x: number, y: number): boolean {
  let excludedPolygon = -1;
  for (const { polygon, isHole, bounds, runs } of rings) {
    if (polygon === excludedPolygon || x < bounds[0] || x > bounds[2]) continue;
    const place = placeInRing(runs, x, y);
    if (!isHole && place !== OUTSIDE) return true;
    if (isHole && place === INSIDE) excludedPolygon = polygon;
  }
  return false;
}

function placeInRing(runs: readonly Run[], x: number, y: number): number {
  let isInside = false;
  for (const { vertices, bounds } of runs) {
    if (y < bounds[1] || y > bounds[3] || x > bounds[2]) continue;
    for (let at = 2; at < vertices.length; at += 2) {
      // The edge's two ends, seen from the point.
      const fromY = vertices[at - 1] - y;
      const toY = vertices[at + 1] - y;
      if (fromY * toY > 0) continue;
      const fromX = vertices[at - 2] - x;
      const toX = vertices[at] - x;
      const turn = crossProductSign(fromX, fromY, toX, toY);
      if (turn === 0 && fromX * toX <= 0) return ON_BORDER;
      // A vertex on the ray counts as below it, so a border that passes through that vertex is counted once.
      if (turn > 0 ? toY > 0 : turn < 0 && fromY > 0) isInside = !isInside;
    }
  }
  return isInside ? INSIDE : OUTSIDE;
}

/** Rounding can make two products equal, but cannot reverse their order. So only a tie needs exact arithmetic. */
function crossProductSign(ax: number, ay: number, bx: number, by: number): number {
  const rounded = ax * by - ay * bx;
  return Math.sign(rounded || Number(BigInt(2 * ax) * BigInt(2 * by) - BigInt(2 * ay) * BigInt(2 * bx)));
}
