// Finds out whether a point is in any of some polygons, or on a border.
//
// The answer comes from counting the edges that a ray from the point to the east crosses. Two things make that quick.
// Edges are grouped into short runs, and each row of a grid lists the runs that reach into it, so a ray meets only
// those. And neighbouring cells that no run touches have one answer for all their points, so it is computed once.
// A row is filled in when a point first falls into it.
import { type Bounds, boundsOfRing, joinBounds, type Polygon, type Ring } from "./polygons.js";

const GRID_SIZE = 512;
const EDGES_PER_RUN = 16;
/** Where a point is, or what is known of a cell. */
const [UNKNOWN, OUTSIDE, INSIDE, ON_BORDER] = [0, 1, 2, 3];

/** Edges that follow each other in a ring. */
interface Run {
  /** The number of the polygon, and of the ring within it. Ring 0 is the outer one. */
  polygon: number;
  ring: number;
  vertices: Ring;
  bounds: Bounds;
}

export class PointLocator {
  /** A polygon's holes come before its outer ring. */
  private readonly runs: Run[];
  /** A copy of the runs' south and north bounds. Every row scans them all, which is much faster in typed arrays. */
  private readonly souths: Int32Array;
  private readonly norths: Int32Array;
  private readonly bounds: Bounds;
  /** In whole units. A cell includes its west and south sides. */
  private readonly cellWidth: number;
  private readonly cellHeight: number;
  /** For each row, the runs that reach into it, grouped by ring. */
  private readonly rows = new Array<Run[][]>(GRID_SIZE);
  private readonly cells = new Uint8Array(GRID_SIZE * GRID_SIZE);

  constructor(polygons: readonly Polygon[]) {
    this.runs = runsOf(polygons).reverse();
    const boxes = this.runs.map(({ bounds }) => bounds);
    this.souths = new Int32Array(boxes.map((box) => box[1]));
    this.norths = new Int32Array(boxes.map((box) => box[3]));
    this.bounds = joinBounds(boxes);
    const [west, south, east, north] = this.bounds;
    this.cellWidth = Math.floor((east - west) / GRID_SIZE) + 1;
    this.cellHeight = Math.floor((north - south) / GRID_SIZE) + 1;
  }

  /** The answer is exact for whole and half units. */
  covers(x: number, y: number): boolean {
    const { bounds, cells } = this;
    if (x < bounds[0] || y < bounds[1] || x > bounds[2] || y > bounds[3]) return false;
    const row = Math.floor((y - bounds[1]) / this.cellHeight);
    const cell = row * GRID_SIZE + this.columnOf(x);
    if (cells[cell] === UNKNOWN) this.fillRow(row);
    return cells[cell] === ON_BORDER ? isCovered(this.rows[row], x, y) : cells[cell] === INSIDE;
  }

  /** Lists the runs that reach into the row, marks the cells that they touch, and finds the answer for the others. */
  private fillRow(row: number): void {
    const south = this.bounds[1] + row * this.cellHeight;
    const rings = this.runsBetween(south, south + this.cellHeight);
    this.rows[row] = rings;

    const cells = this.cells.subarray(row * GRID_SIZE, (row + 1) * GRID_SIZE);
    for (const runs of rings) {
      for (const { bounds } of runs) cells.fill(ON_BORDER, this.columnOf(bounds[0]), this.columnOf(bounds[2]) + 1);
    }
    for (let start = cells.indexOf(UNKNOWN); start >= 0; start = cells.indexOf(UNKNOWN, start)) {
      const end = cells.indexOf(ON_BORDER, start);
      const isInside = isCovered(rings, this.bounds[0] + start * this.cellWidth, south);
      cells.fill(isInside ? INSIDE : OUTSIDE, start, end < 0 ? GRID_SIZE : end);
    }
  }

  private runsBetween(south: number, north: number): Run[][] {
    const { runs, souths, norths } = this;
    const rings: Run[][] = [];
    let previous: Run | undefined;
    for (let index = 0; index < runs.length; index++) {
      if (souths[index] >= north || norths[index] < south) continue;
      const run = runs[index];
      if (run.polygon === previous?.polygon && run.ring === previous.ring) rings[rings.length - 1].push(run);
      else rings.push([run]);
      previous = run;
    }
    return rings;
  }

  private columnOf(x: number): number {
    return Math.floor((x - this.bounds[0]) / this.cellWidth);
  }
}

function runsOf(polygons: readonly Polygon[]): Run[] {
  const runs: Run[] = [];
  for (const [polygon, rings] of polygons.entries()) {
    for (const [ring, all] of rings.entries()) {
      for (let at = 0; at + 2 < all.length; at += 2 * EDGES_PER_RUN) {
        const vertices = all.subarray(at, at + 2 * EDGES_PER_RUN + 2);
        runs.push({ polygon, ring, vertices, bounds: boundsOfRing(vertices) });
      }
    }
  }
  return runs;
}

function isCovered(rings: readonly Run[][], x: number, y: number): boolean {
  let excludedPolygon = -1;
  for (const runs of rings) {
    const { polygon, ring } = runs[0];
    if (polygon === excludedPolygon) continue;
    const place = placeInRing(runs, x, y);
    if (ring === 0 && place !== OUTSIDE) return true;
    if (place === INSIDE) excludedPolygon = polygon;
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
