// A result as a Parquet file.
import { BOX_SIDES } from "../../columns/geometry.js";
import { describeGeometry } from "../../formats/parquet/geoparquet.js";
import type { Database } from "../../sql/duckdb.js";
import { identifier, literal } from "../../sql/statements.js";

interface ResultColumn {
  name: string;
  type: string;
}

const GEOMETRY_TYPES = ["GEOMETRY", "GEOMETRY('OGC:CRS84')"];
const BBOX_TYPE = `STRUCT(${BOX_SIDES.map((side) => `${side} DOUBLE`).join(", ")})`;

export async function copyToParquet({ connection }: Database, statement: string, path: string): Promise<void> {
  const from = `FROM (${statement}\n)`;
  const described = (await connection.runAndReadAll(`DESCRIBE ${from}`)).getRows();
  const columns = described.map(([name, type]) => ({ name: String(name), type: String(type) }));
  const replacements = columns.flatMap(exactIntegers);
  const settings = ["FORMAT parquet", "COMPRESSION zstd", "USE_TMP_FILE false"];
  if (hasCovering(columns)) {
    // DuckDB's own GeoParquet metadata has no covering. It writes none for plain bytes, so ours can take its place.
    replacements.push("ST_AsWKB(geometry) AS geometry");
    settings.push(`KV_METADATA {geo: ${literal(describeGeometry([])([]).geo)}}`);
  }
  const select = replacements.length > 0 ? `SELECT * REPLACE (${replacements.join(", ")}) ${from}` : from;
  await connection.run(`COPY (${select}) TO ${literal(path)} (${settings.join(", ")})`);
}

/** A sum of integers is a HUGEINT, which DuckDB would write as a double, and so round. */
function exactIntegers({ name, type }: ResultColumn): string[] {
  const exact = type.replace(/\bU?HUGEINT(?=$|[,)[])/g, "BIGINT");
  return exact === type ? [] : [`CAST(${identifier(name)} AS ${exact}) AS ${identifier(name)}`];
}

/** With a second geometry, as after a join, it is not known which of them `bbox` belongs to. */
function hasCovering(columns: ResultColumn[]): boolean {
  const [geometry, ...others] = columns.filter(({ type }) => type.startsWith("GEOMETRY"));
  const hasBbox = columns.some(({ name, type }) => name === "bbox" && type === BBOX_TYPE);
  return hasBbox && geometry?.name === "geometry" && GEOMETRY_TYPES.includes(geometry.type) && others.length === 0;
}
