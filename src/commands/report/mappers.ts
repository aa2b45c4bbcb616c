// What each mapper did, and with a dataset of edits, what was mapped.
import { writeFile } from "node:fs/promises";
import type { Manifest } from "../../dataset/manifest.js";
import type { Database } from "../../sql/duckdb.js";
import { formatResults } from "../query/formats.js";
import { streamResults } from "../query/results.js";
import { COUNTS, type Rows } from "./rows.js";
import type { Mapped, Mapper } from "./types.js";

const TOP_MAPPERS = 25;
const RANKED = "FROM mappers WHERE uid IS NOT NULL ORDER BY edits DESC, changesets DESC, uid";

/** Makes the table `mappers`, which the other functions here read. Anonymous changesets share the row with no uid. */
export async function countByMapper({ ask }: Rows, edits: Manifest | undefined, withNames: boolean): Promise<void> {
  // `edits --keys` decides which columns there are. A count that the dataset lacks is null, and not 0.
  const sum = (...columns: string[]): string =>
    edits?.columns.some(({ name }) => name === columns[0])
      ? `coalesce(sum(${columns.map((name) => `e.${name}`).join(" + ")}), 0)`
      : "NULL::BIGINT";
  const actions = ["created", "modified", "deleted"];
  const columnsOf = (action: string): string[] => ["nodes", "ways", "relations"].map((type) => `${type}_${action}`);
  const isComplete = edits ? `coalesce(${actions.flatMap(columnsOf).join(" + ")}, 0) = num_changes` : "false";
  await ask(`CREATE TEMP TABLE mappers AS
    SELECT selected.uid, ${withNames ? "arg_max(name, id)" : "NULL::VARCHAR"} AS "user", ${COUNTS},
      ${actions.map((action) => `${sum(...columnsOf(action))} AS ${action}`)},
      ${sum("building_created")} AS buildings, ${sum("road_meters")} AS meters,
      count(*) FILTER (open IS NOT true) AS closed, count(*) FILTER (open IS NOT true AND ${isComplete}) AS complete
    FROM selected ${edits ? "LEFT JOIN edits e ON e.changeset = id" : ""} GROUP BY selected.uid`);
}

export async function totalMapped({ ask }: Rows, edits: Manifest): Promise<Mapped> {
  const sum = (column: string): string => `round(coalesce(sum(${column}), 0))::BIGINT`;
  const ifStored = (column: string, sql: string): string =>
    edits.columns.some(({ name }) => name === column) ? sql : "NULL";
  const [mapped] = await ask<Mapped>(`SELECT ${sum("created")} AS created, ${sum("modified")} AS modified,
    ${sum("deleted")} AS deleted, ${ifStored("building_created", sum("buildings"))} AS buildings,
    ${ifStored("road_meters", sum("meters"))} AS "roadMeters",
    ${sum("closed")} AS "closedChangesets", ${sum("complete")} AS "completeChangesets" FROM mappers`);
  return mapped;
}

export function topMappers({ ask }: Rows): Promise<Mapper[]> {
  return ask(`SELECT uid, "user", changesets, edits, created, modified, deleted, buildings,
    round(meters)::BIGINT AS "roadMeters" ${RANKED} LIMIT ${TOP_MAPPERS}`);
}

export async function writeMappers(database: Database, path: string, signal?: AbortSignal): Promise<void> {
  // Without this setting, DuckDB may stream sorted rows out of order.
  await database.connection.run("SET preserve_insertion_order = true");
  const sql = `SELECT uid, "user", changesets, edits, created, modified, deleted, buildings AS building_created,
    round(meters)::BIGINT AS road_meters ${RANKED}`;
  const results = await streamResults(database, sql, signal);
  await writeFile(path, formatResults(results, "csv", { header: true, rawCsv: false, isTerminal: false }));
}
