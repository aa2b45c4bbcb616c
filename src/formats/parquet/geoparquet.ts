import { BOX_SIDES, type GeometryType } from "../../columns/geometry.js";
import type { Describe } from "./file-writer.js";
import { boundsOf } from "./footer.js";

/**
 * GeoParquet 1.1 metadata for `GEOMETRY_FIELDS`. The file's box comes from its row groups' statistics, so it is correct
 * however the row groups were combined. An empty list of types means that they may be mixed.
 */
export function describeGeometry(types: readonly GeometryType[]): Describe {
  return (groups) => {
    const bbox = [Infinity, Infinity, -Infinity, -Infinity];
    for (const group of groups) {
      for (const [index, side] of BOX_SIDES.entries()) {
        const bounds = boundsOf(group, `bbox.${side}`);
        if (!bounds) continue;
        if (index < 2) bbox[index] = Math.min(bbox[index], bounds.min.readDoubleLE());
        else bbox[index] = Math.max(bbox[index], bounds.max.readDoubleLE());
      }
    }
    const geometry = {
      encoding: "WKB",
      geometry_types: types,
      ...(bbox.every(Number.isFinite) && { bbox }),
      covering: { bbox: Object.fromEntries(BOX_SIDES.map((side) => [side, ["bbox", side]])) },
    };
    return { geo: JSON.stringify({ version: "1.1.0", primary_column: "geometry", columns: { geometry } }) };
  };
}
