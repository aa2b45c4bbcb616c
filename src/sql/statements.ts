// Builds the SQL that sets up a query, and splits the user's SQL into statements.
import type { DataType, ScalarKind } from "../columns/types.js";
import { partitionValues } from "../dataset/hive.js";
import { partitionOf } from "../dataset/layout.js";
import type { Snapshot } from "../pipeline/snapshot/snapshot.js";

export function literal(text: string | null): string {
  return text === null ? "NULL" : `'${text.replaceAll("'", "''")}'`;
}

export function identifier(name: string): string {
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
 * A view of exactly the snapshot's files. Each partition is a branch with its values as constants, which
 * filters prune. DuckDB's own Hive reading would also take an `a=b` above the dataset's folder for a column.
 */
export function createView(name: string, { files, manifest }: Snapshot): string {
  const { columns, partitionColumns } = manifest;
  const constants = (fields: typeof columns, values: (string | null)[]): string[] =>
    fields.map(
      (field, index) =>
        `CAST(${literal(values[index] ?? null)} AS ${sqlType(field.type)}) AS ${identifier(field.name)}`,
    );
  const partitions = new Map<string, string[]>(files.map(({ entry }) => [partitionOf(entry.path), []]));
  // Within brackets, a glob's special characters stand for themselves.
  for (const { entry, path } of files)
    partitions.get(partitionOf(entry.path))?.push(literal(path.replace(/[*?[]/g, "[$&]")));
  const branches = [...partitions].map(([partition, listed]) => {
    const selected = ["*", ...constants(partitionColumns, partitionValues(partition))];
    return `SELECT ${selected.join(", ")} FROM read_parquet([${listed.join(", ")}], hive_partitioning = false)`;
  });
  const empty = `SELECT ${constants([...columns, ...partitionColumns], []).join(", ")} WHERE false`;
  return `CREATE VIEW ${identifier(name)} AS ${branches.join(" UNION ALL ") || empty}`;
}

const LINE_COMMENT = String.raw`--[^\r\n]*`;
const QUOTED = String.raw`\b[eE]'(?:[^'\\]|\\[^]|'')*'|'[^']*'|"[^"]*"|(\$\w*\$)[^]*?\1`;

/** Splits at the semicolons that are outside strings and comments, and leaves out statements that are empty. */
export function splitStatements(sql: string): string[] {
  const tokens = new RegExp(String.raw`${LINE_COMMENT}|/\*|${QUOTED}|\S`, "g");
  const statements: string[] = [];
  let [start, hasCode] = [0, false];
  for (let token = tokens.exec(sql); token; token = tokens.exec(sql)) {
    const commentEnd = token[0] === "/*" ? endOfComment(sql, token.index) : undefined;
    if (commentEnd !== undefined) tokens.lastIndex = commentEnd;
    else if (token[0] !== ";") hasCode ||= !token[0].startsWith("--");
    else {
      if (hasCode) statements.push(sql.slice(start, token.index));
      [start, hasCode] = [tokens.lastIndex, false];
    }
  }
  return hasCode ? [...statements, sql.slice(start)] : statements;
}

/** Block comments nest. One that never ends is left for DuckDB to report. */
function endOfComment(sql: string, start: number): number | undefined {
  let depth = 0;
  for (const { 0: mark, index } of sql.slice(start).matchAll(/\/\*|\*\//g)) {
    depth += mark === "/*" ? 1 : -1;
    if (depth === 0) return start + index + 2;
  }
  return undefined;
}
