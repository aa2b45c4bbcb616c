// The SQL that is written here, around the user's.
import { resolve } from "node:path";
import type { DataType, ScalarKind } from "../columns/types.js";
import { partitionValues } from "../dataset/hive.js";
import { partitionOf } from "../dataset/layout.js";
import type { Manifest } from "../dataset/manifest.js";

export function literal(text: string | null): string {
  return text === null ? "NULL" : `'${text.replaceAll("'", "''")}'`;
}

function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

const SQL_TYPES: Record<ScalarKind, string> = {
  boolean: "BOOLEAN",
  int8: "TINYINT",
  int16: "SMALLINT",
  int32: "INTEGER",
  int64: "BIGINT",
  float: "FLOAT",
  double: "DOUBLE",
  date: "DATE",
  timestamp_ms: "TIMESTAMPTZ",
  timestamp_us: "TIMESTAMPTZ",
  string: "VARCHAR",
  binary: "BLOB",
};

function sqlType(type: DataType): string {
  if (type.kind === "decimal") return `DECIMAL(${type.precision}, ${type.scale})`;
  if (type.kind === "list") return `${sqlType(type.element)}[]`;
  if (type.kind === "map") return `MAP(VARCHAR, ${sqlType(type.value)})`;
  if (type.kind !== "struct") return SQL_TYPES[type.kind];
  return `STRUCT(${type.fields.map((field) => `${identifier(field.name)} ${sqlType(field.type)}`).join(", ")})`;
}

/**
 * A view of exactly the manifest's files. Each partition is a branch with its values as constants, which
 * filters prune. DuckDB's own Hive reading would also take an `a=b` above the dataset's folder for a column.
 */
export function createView(name: string, folder: string, { files, columns, partitionColumns }: Manifest): string {
  const constants = (fields: typeof columns, values: (string | null)[]): string[] =>
    fields.map(
      (field, index) =>
        `CAST(${literal(values[index] ?? null)} AS ${sqlType(field.type)}) AS ${identifier(field.name)}`,
    );
  const branches = [...new Set(files.map(({ path }) => partitionOf(path)))].map((partition) => {
    // Within brackets, a glob's special characters stand for themselves.
    const paths = files
      .filter(({ path }) => partitionOf(path) === partition)
      .map(({ path }) => literal(resolve(folder, path).replace(/[*?[]/g, "[$&]")));
    const selected = ["*", ...constants(partitionColumns, partitionValues(partition))];
    return `SELECT ${selected.join(", ")} FROM read_parquet([${paths.join(", ")}], hive_partitioning = false)`;
  });
  const empty = `SELECT ${constants([...columns, ...partitionColumns], []).join(", ")} WHERE false`;
  return `CREATE VIEW ${identifier(name)} AS ${branches.join(" UNION ALL ") || empty}`;
}

const COMMENT = String.raw`--[^\n]*|/\*[^]*?\*/`;
const QUOTED = String.raw`\b[eE]'(?:[^'\\]|\\[^]|'')*'|'[^']*'|"[^"]*"|(\$\w*\$)[^]*?\1`;

/** Splits at the semicolons that are outside strings and comments. */
export function splitStatements(sql: string): string[] {
  const statements: string[] = [];
  let start = 0;
  for (const { 0: token, index } of sql.matchAll(new RegExp(`${COMMENT}|${QUOTED}|;|$`, "g"))) {
    if (token !== ";" && token !== "") continue;
    statements.push(sql.slice(start, index));
    start = index + 1;
  }
  return statements.filter((statement) => statement.replace(new RegExp(COMMENT, "g"), "").trim() !== "");
}
