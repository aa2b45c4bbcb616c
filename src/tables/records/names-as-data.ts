// A struct has a column for each name, and a value or a null in each column. So names that are data, such as ids, take
// memory without bound. Such input is refused, with a schema that reads those names as the keys of a map.
import { failure, type OsmChangesetsError } from "../../base/errors.js";
import { childTypes, type DataType, describeType, type Field, field } from "../../columns/types.js";
import { toSparkSchema } from "./spark-schema.js";

/** The most fields that are inferred, at all levels together. */
export const MAX_FIELDS = 50_000;
/** A record is built whole, so all its nulls are in memory together. */
export const MAX_RECORD_NULLS = 20_000_000;
const CELLS_PER_ROW_GROUP = 2_500_000;
/** Estimates of what a column takes: while it is encoded, and for each row group's metadata until the file ends. */
const COLUMN_BYTES = { encoding: 30_000, perRowGroup: 250 };
const MAX_BYTES_FOR_COLUMNS = 350e6;

/** Whether a table is mostly nulls, and would need too much memory. A value takes several bytes of input. */
export function isTooSparse(fields: Field[], cells: number, inputBytes: number): boolean {
  const rowGroups = cells / CELLS_PER_ROW_GROUP;
  const memory =
    countColumns({ kind: "struct", fields }) * (COLUMN_BYTES.encoding + rowGroups * COLUMN_BYTES.perRowGroup);
  return cells > inputBytes && rowGroups > 1 && memory > MAX_BYTES_FOR_COLUMNS;
}

export function namesAreData(fields: Field[], cause: string): OsmChangesetsError {
  const path: string[] = [];
  const type = withMap({ kind: "struct", fields }, path);
  const schema = JSON.stringify(toSparkSchema(type.kind === "struct" ? type.fields : [field("row", type)]));
  const nestFirst = "A row cannot be a map, so nest it first: JSON with jq -c '{row: .}', XML in a <row> element. ";
  const advice = `To read the names as the keys of a map, save this schema in a file, add any other fields that you need, and pass the file as --schema: ${schema}`;
  const problem = `the names in ${path.join(".") || "the rows"} seem to be data: as columns, they ${cause}`;
  return failure("input", problem, path.length > 0 ? advice : nestFirst + advice);
}

export function countColumns(type: DataType): number {
  return childTypes(type).reduce((sum, child) => sum + countColumns(child), 1);
}

/** Descends into the field that has over a quarter of the columns. The first struct without such a field becomes a map. */
function withMap(type: DataType, path: string[]): DataType {
  if (type.kind === "list") return { ...type, element: withMap(type.element, path) };
  if (type.kind === "map") return { ...type, value: withMap(type.value, path) };
  if (type.kind !== "struct") return type;
  const quarter = countColumns(type) / 4;
  const wide = type.fields.find((each) => countColumns(each.type) > Math.max(2, quarter));
  if (wide) {
    path.push(wide.name);
    return { kind: "struct", fields: [field(wide.name, withMap(wide.type, path))] };
  }
  // Unless all values have one simple type, they become strings, which can hold any value.
  const [value, ...others] = new Map(type.fields.map((each) => [describeType(each.type), each.type])).values();
  const isSimple = others.length === 0 && countColumns(value) < 20;
  return { kind: "map", value: isSimple ? value : { kind: "string" }, containsNull: true };
}
