// What each mapper did, and with a dataset of edits, what was mapped.
import { writeFile } from "node:fs/promises";
import { formatCount, plural } from "../../base/text.js";
import type { Manifest } from "../../dataset/manifest.js";
import type { Database } from "../../sql/duckdb.js";
import { formatResults } from "../query/formats.js";
import { streamResults } from "../query/results.js";
import { COUNTS, type Rows } from "./rows.js";
import type { Figures, Mapped, Mapper } from "./types.js";

const TOP_MAPPERS = 25;
const WITH_EDITS = "selected LEFT JOIN edits ON changeset = id";
const ACTIONS = ["created", "modified", "deleted"];

function elements(action: string): string {
  return `nodes_${action} + ways_${action} + relations_${action}`;
}

/** A count that is not known is null, and not 0. `edits --keys` decides whether buildings are counted. */
function mappedCounts(edits: Manifest | undefined): string {
  const sum = (sql: string, isKnown = edits !== undefined): string =>
    `${isKnown ? `round(coalesce(sum(${sql}), 0))` : "NULL"}::BIGINT`;
  const hasBuildings = edits?.columns.some(({ name }) => name === "building_created") ?? false;
  return `${ACTIONS.map((action) => `${sum(elements(action))} AS ${action}`)},
    ${sum("building_created", hasBuildings)} AS buildings, ${sum("road_meters")} AS "roadMeters"`;
}

/** The query for the page's table and for the CSV file. */
export function mappersQuery(edits: Manifest | undefined, withNames: boolean): string {
  return `SELECT selected.uid, ${withNames ? "arg_max(name, id)" : "NULL"}::VARCHAR AS "user", ${COUNTS}, ${mappedCounts(edits)}
    FROM ${edits ? WITH_EDITS : "selected"} WHERE selected.uid IS NOT NULL GROUP BY selected.uid
    ORDER BY coalesce(sum(num_changes), 0) DESC, changesets DESC, selected.uid`;
}

export function topMappers({ ask }: Rows, edits: Manifest | undefined, withNames: boolean): Promise<Mapper[]> {
  return ask(`${mappersQuery(edits, withNames)} LIMIT ${TOP_MAPPERS}`);
}

export async function writeMappers(database: Database, query: string, path: string): Promise<void> {
  const sql = `SELECT * RENAME (buildings AS building_created, "roadMeters" AS road_meters) FROM (${query})`;
  const results = await streamResults(database, sql);
  await writeFile(path, formatResults(results, "csv", { header: true, rawCsv: false, isTerminal: false }));
}

export async function totalMapped({ ask }: Rows, edits: Manifest): Promise<Mapped> {
  const [mapped] =
    await ask<Mapped>(`SELECT ${mappedCounts(edits)}, count(*) FILTER (open IS NOT true) AS "closedChangesets",
    count(*) FILTER (open IS NOT true AND coalesce(${ACTIONS.map(elements).join(" + ")}, 0) = num_changes) AS "completeChangesets"
    FROM ${WITH_EDITS}`);
  return mapped;
}

export function incompleteNotes({ mapped }: Figures): string[] {
  if (!mapped || mapped.completeChangesets === mapped.closedChangesets) return [];
  const share = `${formatCount(mapped.completeChangesets)} of ${plural(mapped.closedChangesets, "closed changeset")}`;
  return [`The counts of what was mapped are complete for ${share}.`];
}
