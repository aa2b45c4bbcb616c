// The independent reader: it shares no code with what wrote the files.
import assert from "node:assert/strict";
import { DuckDBInstance } from "@duckdb/node-api";
import { pathsBelow } from "./cli.js";

const instance = await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false", threads: "1" });
const connection = await instance.connect();

export const literal = (text) => `'${text.replaceAll("'", "''")}'`;

/** 64-bit integers become numbers where that is exact, times become epoch milliseconds, and maps objects. */
function plain(value) {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (value === null || typeof value !== "object") return value;
  if ("micros" in value) return Number(value.micros) / 1000;
  if ("days" in value || "scale" in value) return value.toString();
  if ("bytes" in value) return Buffer.from(value.bytes);
  if ("items" in value) return value.items.map(plain);
  const entries = Array.isArray(value.entries)
    ? value.entries.map(({ key, value }) => [key, value])
    : Object.entries(value.entries);
  return Object.fromEntries(entries.map(([key, inner]) => [key, plain(inner)]));
}

export async function sql(query) {
  const result = await connection.runAndReadAll(query);
  return result.getRowObjects().map((row) => plain({ entries: row }));
}

await sql("set enable_geoparquet_conversion = false");
await sql("set TimeZone = 'UTC'");
await sql("set enable_external_file_cache = false");

export function parquetFiles(folder) {
  return pathsBelow(folder)
    .filter((path) => path.endsWith(".parquet"))
    .sort();
}

export const globOf = (folder) => literal(`${folder}/**/*.parquet`);

/** The rows as they are stored in the files, without the partition columns. */
export async function readRows(folder, orderBy = "id") {
  if (parquetFiles(folder).length === 0) return [];
  return sql(`from read_parquet(${globOf(folder)}, hive_partitioning = false) ${orderBy ? `order by ${orderBy}` : ""}`);
}

export async function readIds(folder) {
  return (await readRows(folder)).map(({ id }) => id);
}

export async function columnTypes(folder) {
  const columns = await sql(`describe from read_parquet(${globOf(folder)}, hive_partitioning = false)`);
  return columns.map((column) => `${column.column_name} ${column.column_type}`);
}

export async function expectSortedAndUnique(folder) {
  if (parquetFiles(folder).length === 0) return;
  const faults = await sql(`select id from read_parquet(${globOf(folder)}, filename = true, file_row_number = true)
    qualify id <= lag(id) over (partition by filename order by file_row_number) or count(*) over (partition by id) > 1`);
  assert.deepEqual(faults, []);
}

/** Each file's GeoParquet metadata. */
export async function geoMetadata(folder) {
  const found = await sql(
    `select value from parquet_kv_metadata(${globOf(folder)}) where key = 'geo' order by file_name`,
  );
  return found.map(({ value }) => JSON.parse(value));
}
