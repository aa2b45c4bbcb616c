// The columns of the edits table, and its rows in memory.
import { type Batch, column, type Field, field } from "../../columns/types.js";
import { columnFromValues, valueAt } from "../../columns/values.js";
import { dataFilePath, partOfId } from "../../dataset/layout.js";

export const DEFAULT_KEYS = ["building", "highway", "waterway", "landuse", "natural", "amenity", "shop"];
export const ELEMENT_TYPES = ["node", "way", "relation"];
const ACTIONS = ["created", "modified", "deleted"];
/** About ten days of changesets. A commit copies each file that it changes. */
export const IDS_PER_FILE = 500_000;

/** What one changeset did. */
export interface Row {
  uid: bigint | null;
  first: number;
  last: number;
  /** The columns that are added up: three for each type of element, two for each key, and then `road_meters`. */
  sums: number[];
}

/** By changeset id. */
export type Rows = Map<bigint, Row>;

export function editFields(keys: readonly string[]): Field[] {
  const counts = [
    ...ELEMENT_TYPES.flatMap((type) => ACTIONS.map((action) => `${type}s_${action}`)),
    ...keys.flatMap((key) => [`${key}_created`, `${key}_modified`]),
  ];
  return [
    field("changeset", "int64", false),
    field("uid", "int64"),
    field("first_edit_at", "timestamp_ms", false),
    field("last_edit_at", "timestamp_ms", false),
    ...counts.map((name) => field(name, "int32", false)),
    field("road_meters", "double", false),
  ];
}

export function editsFileOf(changeset: bigint): string {
  return dataFilePath("", partOfId(changeset, BigInt(IDS_PER_FILE)), "parquet");
}

/** Moves the counts of `more` into `rows`. It empties `more`, so that they are not kept in memory twice. */
export function addRows(rows: Rows, more: Rows): void {
  for (const [id, added] of more) {
    const row = rows.get(id);
    if (!row) {
      rows.set(id, added);
      continue;
    }
    row.uid ??= added.uid;
    row.first = Math.min(row.first, added.first);
    row.last = Math.max(row.last, added.last);
    for (const [index, sum] of added.sums.entries()) row.sums[index] += sum;
  }
  more.clear();
}

export function timesOf(rows: Rows): { first: number; last: number } {
  let [first, last] = [Infinity, -Infinity];
  for (const row of rows.values()) [first, last] = [Math.min(first, row.first), Math.max(last, row.last)];
  return { first, last };
}

/** The rows that have these sorted ids. */
export function toBatch(rows: Rows, ids: BigInt64Array, fields: readonly Field[]): Batch {
  const sorted = Array.from(ids, (id) => rows.get(id) as Row);
  const own = (["uid", "first", "last"] as const).map((name, index) =>
    columnFromValues(
      fields[1 + index].type,
      sorted.map((row) => row[name]),
    ),
  );
  const sums = fields.slice(4).map(({ type }, index) => {
    const values = new (type.kind === "double" ? Float64Array : Int32Array)(ids.length);
    for (let row = 0; row < ids.length; row++) values[row] = sorted[row].sums[index];
    return column(ids.length, { values });
  });
  return { rows: ids.length, fields, columns: [column(ids.length, { values: ids }), ...own, ...sums] };
}

export function fromBatch({ rows: count, fields, columns }: Batch): Rows {
  const rows: Rows = new Map();
  for (let index = 0; index < count; index++) {
    const [id, uid, ...numbers] = fields.map(({ type }, at) => valueAt(type, columns[at], index));
    const [first, last, ...sums] = numbers.map(Number);
    rows.set(id as bigint, { uid: uid as bigint | null, first, last, sums });
  }
  return rows;
}
