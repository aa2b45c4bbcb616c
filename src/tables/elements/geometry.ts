import { GeometryBuilder } from "../../columns/geometry.js";
import { type Batch, type Column, columnNamed, viewOf } from "../../columns/types.js";
import { isOnEarth, type Locations, locate, type NodeIndex } from "./node-index.js";
import type { ElementType } from "./options.js";

/** A point for a node, a line for a way, and nothing for a relation. */
export function geometriesOf(type: ElementType, batch: Batch, onWays?: Locations, index?: NodeIndex): Column[] {
  if (type === "node") return points(locationsOf(batch));
  if (type === "way") return lines(columnNamed(batch, "nds"), onWays, index);
  const builder = new GeometryBuilder(batch.rows, 0);
  for (let row = 0; row < batch.rows; row++) builder.addNull();
  return builder.finish();
}

export function locationsOf(nodes: Batch): Locations {
  const [lats, lons] = [columnNamed(nodes, "lat"), columnNamed(nodes, "lon")].map((column) => {
    const [values, { valid }] = [viewOf(column, Float64Array), column];
    return valid ? values.map((value, row) => (valid[row] ? value : Number.NaN)) : values;
  });
  return { lats, lons };
}

function points({ lats, lons }: Locations): Column[] {
  const builder = new GeometryBuilder(lats.length, lats.length);
  for (let row = 0; row < lats.length; row++) {
    if (isOnEarth(lats[row], lons[row])) builder.add("Point", [lons[row], lats[row]]);
    else builder.addNull();
  }
  return builder.finish();
}

function lines({ length, offsets, children: [nodes] }: Column, onWays?: Locations, index?: NodeIndex): Column[] {
  const [refs] = nodes.children;
  const unknown = (): Float64Array => new Float64Array(refs.length).fill(Number.NaN);
  const { lats, lons } = onWays ?? { lats: unknown(), lons: unknown() };
  if (index) locate(index, viewOf(refs, BigInt64Array), { lats, lons });
  for (const { valid } of [nodes, refs]) {
    for (let at = 0; valid && at < valid.length; at++) if (!valid[at]) lats[at] = Number.NaN;
  }
  const builder = new GeometryBuilder(length, refs.length);
  for (let row = 0; row < length; row++) {
    const [start, end] = [offsets[row], offsets[row + 1]];
    const line: number[] = [];
    for (let at = start; at < end && isOnEarth(lats[at], lons[at]); at++) line.push(lons[at], lats[at]);
    if (end - start >= 2 && line.length === 2 * (end - start)) builder.add("LineString", line);
    else builder.addNull();
  }
  return builder.finish();
}
