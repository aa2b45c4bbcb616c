import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describeType } from "../../dist/columns/types.js";
import { records } from "../../dist/tables/records/records.js";
import { manifestOf, readJsonLines, tempFile, tempPath } from "./cli.js";
import { readRows } from "./duckdb.js";

export const field = (name, type, nullable = true) => ({ name, type, nullable, metadata: {} });
export const struct = (fields) => ({
  type: "struct",
  fields: Object.entries(fields).map(([name, type]) => field(name, type)),
});
export const array = (elementType, containsNull = true) => ({ type: "array", elementType, containsNull });
export const map = (valueType) => ({ type: "map", keyType: "string", valueType, valueContainsNull: true });
export const schemaFile = (schema) => tempFile(JSON.stringify(schema), "schema.json");
export const rowsXml = (...rows) =>
  tempFile(`<all>${rows.map((row) => (row.startsWith("<r ") ? row : `<r>${row}</r>`)).join("\n")}</all>`);

/** Converts in this process. `fields` stands for a schema file. */
export async function read(input, { fields, ...options } = {}) {
  const out = tempPath();
  const schema = fields && schemaFile(struct(fields));
  const summary = await records([input].flat(), out, { threads: 1, schema, ...options });
  const types = manifestOf(out).columns.map(({ name, type }) => `${name} ${describeType(type)}`);
  return {
    out,
    summary,
    types: types.join(", "),
    rows: options.format ? undefined : await readRows(out, ""),
    rejected: summary.skipped > 0 ? readJsonLines(readFileSync(join(out, "_rejected.jsonl"))) : [],
  };
}

export const readXml = (input, options) => read(input, { rowTag: "r", ...options });
