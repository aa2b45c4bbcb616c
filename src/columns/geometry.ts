// A WKB column and its bounding boxes, as GeoParquet specifies them.
import { type Column, column, type Field, field } from "./types.js";

export const BOX_SIDES = ["xmin", "ymin", "xmax", "ymax"] as const;

export const GEOMETRY_FIELDS: Field[] = [
  field("geometry", "binary"),
  field("bbox", { kind: "struct", fields: BOX_SIDES.map((side) => field(side, "double", false)) }),
];

const WKB_TYPES = { Point: 1, LineString: 2, Polygon: 3 };
const LITTLE_ENDIAN = 1;
const MAX_HEADER_BYTES = 13;

export type GeometryType = keyof typeof WKB_TYPES;

export class GeometryBuilder {
  private readonly bytes: DataView;
  private readonly offsets: Int32Array;
  private readonly valid: Uint8Array;
  private readonly sides: Float64Array[];
  private row = 0;

  /** @param points the maximum number of points in all rows together */
  constructor(rows: number, points: number) {
    this.bytes = new DataView(new ArrayBuffer(rows * MAX_HEADER_BYTES + points * 16));
    this.offsets = new Int32Array(rows + 1);
    this.valid = new Uint8Array(rows);
    this.sides = BOX_SIDES.map(() => new Float64Array(rows));
  }

  addNull(): void {
    this.offsets[this.row + 1] = this.offsets[this.row];
    this.row++;
  }

  /** `coordinates` alternates longitude and latitude. For a polygon, they form its single closed ring. */
  add(type: GeometryType, coordinates: ArrayLike<number>): void {
    const { bytes, row } = this;
    let at = this.offsets[row];
    bytes.setUint8(at, LITTLE_ENDIAN);
    bytes.setUint32(at + 1, WKB_TYPES[type], true);
    at += 5;
    if (type === "Polygon") {
      bytes.setUint32(at, 1, true);
      at += 4;
    }
    if (type !== "Point") {
      bytes.setUint32(at, coordinates.length / 2, true);
      at += 4;
    }
    for (let axis = 0; axis < 2; axis++) {
      let [min, max] = [Infinity, -Infinity];
      for (let index = axis; index < coordinates.length; index += 2) {
        bytes.setFloat64(at + index * 8, coordinates[index], true);
        min = Math.min(min, coordinates[index]);
        max = Math.max(max, coordinates[index]);
      }
      this.sides[axis][row] = min;
      this.sides[axis + 2][row] = max;
    }
    this.valid[row] = 1;
    this.offsets[++this.row] = at + coordinates.length * 8;
  }

  /** The columns of `GEOMETRY_FIELDS`. */
  finish(): Column[] {
    const { valid, offsets, row: rows } = this;
    const values = new Uint8Array(this.bytes.buffer, 0, offsets[rows]);
    return [
      column(rows, { valid, offsets, values }),
      column(rows, { valid, children: this.sides.map((side) => column(rows, { values: side })) }),
    ];
  }
}
