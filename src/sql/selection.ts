// The selection flags as conditions in SQL. They keep the same changesets as the flags of `convert`.
import { failure } from "../base/errors.js";
import { boxTestFor } from "../tables/changesets/area/box-test.js";
import type { Bounds } from "../tables/changesets/area/polygons.js";
import type { Area } from "../tables/changesets/area/stored.js";
import { BOX_COLUMNS } from "../tables/changesets/boxes.js";
import type { Derivation } from "../tables/changesets/derived/rules.js";
import type { TableOptions } from "../tables/changesets/options.js";
import type { Database } from "./duckdb.js";
import { hasHashtagSql, mayHaveHashtagSql } from "./hashtags.js";
import { derivedValues, registerBoxFunction, type Value } from "./rules.js";
import { type Scope, scopeWarnings } from "./scope.js";
import { literal } from "./statements.js";

export interface Selection {
  options: TableOptions;
  values: Record<Derivation, Value>;
  /** A condition on a row of `changesets` for each flag that is given, other than the times. */
  tests: { [Flag in keyof Omit<Scope, "since" | "until">]?: string };
  warnings: string[];
}

/** More than the rounding of a coordinate, in degrees. */
const MARGIN = 1e-6;

export async function select(database: Database, options: TableOptions, scope: Scope): Promise<Selection> {
  const { uid, user, bbox, area, country, hashtag } = scope;
  const values = derivedValues(database, options);
  const accounts = user && (await findAccounts(database, options.keepUser, user));
  const tests = {
    uid: uid && `uid IN (${uid})`,
    user: accounts?.test,
    bbox: bbox && intersects(bbox),
    area: area && isInArea(database, area),
    country: country && isInCountries(values.country, country),
    hashtag: hashtag && hasHashtag(values.hashtags, hashtag),
  };
  return { options, values, tests, warnings: [...scopeWarnings(scope, options), ...(accounts?.warnings ?? [])] };
}

export function whereClause({ since, until }: Pick<Scope, "since" | "until">, tests: Selection["tests"] = {}): string {
  const times = [since && `created_at >= ${literal(since)}`, until && `created_at < ${literal(until)}`];
  return `WHERE ${[...times, ...Object.values(tests)].filter(Boolean).join(" AND ") || "true"}`;
}

/** An account can change its name, and another account can then take the old name. */
async function findAccounts(
  { connection }: Database,
  keepUser: boolean,
  names: string[],
): Promise<{ test: string; warnings: string[] }> {
  if (!keepUser)
    throw failure("usage", "--user: the dataset has no user names", "Use --uid, or convert the dump with --keep-user.");
  const hasName = `"user" IN (${names.map(literal)})`;
  const found = await connection.runAndReadAll(`SELECT DISTINCT "user", uid FROM changesets WHERE ${hasName}`);
  const rows = found.getRows();
  const unknown = names.filter((name) => !rows.some(([user]) => user === name));
  const hintFor = (name: string): string =>
    `upper and lower case differ${/[ ,]/.test(name) ? ", and each name needs its own --user" : ""}`;
  const hasUid = `uid IN (${rows.map(([, uid]) => uid ?? "NULL").join() || "NULL"})`;
  return {
    test: rows.some(([, uid]) => uid === null) ? `(${hasUid} OR ${hasName})` : hasUid,
    warnings: unknown.map((name) => `--user: nobody in the dataset is named "${name}"; ${hintFor(name)}`),
  };
}

/** Across the antimeridian the bounds are two strips, each of which runs to the edge of the map. */
function intersects(bounds: Bounds, margin = 0): string {
  const [west, south, east, north] = bounds.map((side, index) => `'${side + (index < 2 ? -margin : margin)}'::DOUBLE`);
  const longitudes = `max_lon >= ${west} ${bounds[0] <= bounds[2] ? "AND" : "OR"} min_lon <= ${east}`;
  const hasBox = BOX_COLUMNS.map((side) => `${side} IS NOT NULL`).join(" AND ");
  return `${hasBox} AND max_lat >= ${south} AND min_lat <= ${north} AND (${longitudes})`;
}

/** DuckDB first drops the boxes that miss the area's bounds, as it reads the files. */
function isInArea(database: Database, area: Area): string {
  const test = boxTestFor(area);
  const call = registerBoxFunction(database, "in_area", (...sides) => Number(test(...sides)));
  return `${intersects(area.bounds, MARGIN)} AND ${call} = 1`;
}

export function isInCountries(country: Value, codes: string[]): string {
  return `${country.sql} IN (${codes.map(literal)})`;
}

function hasHashtag(hashtags: Value, patterns: string[]): string {
  const exact = hasHashtagSql(hashtags.sql, patterns);
  if (!hashtags.isCostly) return exact;
  return `CASE WHEN ${mayHaveHashtagSql(`(${hashtags.inputs.join(" || ")})`, patterns)} THEN ${exact} END`;
}
