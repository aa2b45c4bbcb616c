// A struct has a column for each name, and a value or a null in each column. So names that are data, such as ids, take
// memory without bound. Such input is refused, with a schema that reads those names as the keys of a map.
import { failure, type OsmChangesetsError } from "../../base/errors.js";
import { childTypes, type DataType, describeType, type Field, field } from "../../columns/types.js";
import { toSparkSchema } from "./spark-schema.js";

/** The most fields that are inferred, at all levels together. */
export const MAX_FIELDS = 20_000;
/**
 * The most nulls in one record and in one job. For each byte of input, a job may have `perByte / columns` more. The
 * allowance shrinks with the width, because a wider table has shorter row groups, and each has metadata for every column.
 */
export const MAX_NULLS = { record: 5_000_000, job: 2_000_000, perByte: 30_000 };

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

/** Follows the fields that hold much of the width, and makes a map of the struct in which none does. */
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
