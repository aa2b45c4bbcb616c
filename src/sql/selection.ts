// The changesets that a report counts, as the DuckDB relation `selected`. Those of the whole dataset are `stored`.
//
// A derived value comes from its column if the current rules filled that. Otherwise DuckDB calls the rule itself.
import type * as DuckDb from "@duckdb/node-api";
import { boxTestFor } from "../tables/changesets/area/box-test.js";
import type { Area } from "../tables/changesets/area/stored.js";
import { countryCodes, countryOfBox } from "../tables/changesets/derived/country.js";
import { editorOf } from "../tables/changesets/derived/editor.js";
import { hashtagsOf } from "../tables/changesets/derived/hashtags.js";
import { imageryOf } from "../tables/changesets/derived/imagery.js";
import type { Derivation } from "../tables/changesets/derived/rules.js";
import { hasCurrentRules, type TableOptions } from "../tables/changesets/options.js";
import type { Database } from "./duckdb.js";
import { hasHashtagSql, mayHaveHashtagSql } from "./hashtags.js";
import type { Scope } from "./scope.js";
import { identifier, literal } from "./statements.js";

export interface Value {
  /** Columns of `selected`, each with its SQL. Grouping by them first runs the rule only once for each distinct input. */
  inputs: Record<string, string>;
  /** The value, from those columns. */
  sql: string;
}

export interface Selection {
  values: Record<Derivation, Value>;
  /** A query for the changesets that the scope would select at other times. */
  during(times: Pick<Scope, "since" | "until">): string;
  /** Integers come as numbers. */
  ask<Row>(sql: string): Promise<Row[]>;
}

export const COUNTS = "count(*) AS changesets, coalesce(sum(num_changes), 0)::BIGINT AS edits";
/** Adds up the `COUNTS` of groups. */
export const SUMS = "sum(changesets)::BIGINT AS changesets, sum(edits)::BIGINT AS edits";

const BOX = "min_lon, min_lat, max_lon, max_lat";
/** The sides of the box as the rules take them, with NaN for null. */
const SIDES = BOX.replace(/\w+/g, "coalesce($&, 'nan')");
/** More than the rounding of a coordinate, in degrees. */
const MARGIN = 1e-6;

export async function select(database: Database, options: TableOptions, scope: Scope): Promise<Selection> {
  const { connection } = database;
  registerRules(database, scope.area);
  const values = valuesFor(options);
  const inputs = Object.values(values).flatMap(({ inputs }) => Object.entries(inputs));
  const isIn = (countries: string[]): string => `${values.country.sql} IN (${countries.map(literal).join(", ")})`;
  // Other rules may have let in rows that are in none of the dataset's countries by the current ones.
  const isStored = options.country && !hasCurrentRules(options) ? isIn(options.country) : "true";
  await connection.run(`CREATE TEMP VIEW stored AS FROM (SELECT created_at, epoch_ms(created_at) AS millis, uid,
    num_changes, ${BOX}, ${inputs.map(([name, sql]) => `${sql} AS ${name}`).join(", ")} FROM changesets) WHERE ${isStored}`);

  const tests = [
    ...(scope.area ? [isInArea(scope.area)] : []),
    ...(scope.country ? [isIn(scope.country)] : []),
    ...(scope.hashtag ? [hasHashtag(values.hashtags, scope.hashtag)] : []),
  ];
  const during: Selection["during"] = ({ since, until }) =>
    `SELECT * EXCLUDE (created_at) FROM stored WHERE ${all([
      ...(since ? [`created_at >= ${literal(since)}`] : []),
      ...(until ? [`created_at < ${literal(until)}`] : []),
      ...tests,
    ])}`;
  // These tests cost too much to repeat for each chart, and leave few rows to keep.
  await connection.run(`CREATE TEMP ${tests.length > 0 ? "TABLE" : "VIEW"} selected AS ${during(scope)}`);
  return {
    values,
    during,
    async ask<Row>(sql: string) {
      const result = await connection.runAndReadAll(sql);
      const names = result.columnNames();
      const plain = (value: unknown): unknown => (typeof value === "bigint" ? Number(value) : value);
      return result.getRows().map((row) => Object.fromEntries(names.map((name, at) => [name, plain(row[at])])) as Row);
    },
  };
}

function all(conditions: string[]): string {
  return conditions.join(" AND ") || "true";
}

function valuesFor(options: TableOptions): Record<Derivation, Value> {
  const { tagColumns } = options;
  // Columns of earlier rules have errors that were fixed since, such as an e-mail address as an editor.
  const derive = hasCurrentRules(options) ? (options.derive ?? []) : [];
  const tag = (key: string): string =>
    `coalesce(${tagColumns.includes(key) ? identifier(key) : `tags[${literal(key)}]`}, '')`;
  const either = (name: Derivation, column: string, byRule: Value): Value =>
    derive.includes(name) ? { inputs: { [column]: column }, sql: column } : byRule;
  return {
    editor: either("editor", "editor", { inputs: { editor_tag: tag("created_by") }, sql: "editor_of(editor_tag)" }),
    hashtags: either("hashtags", "hashtag_list", {
      inputs: {
        hashtags_tag: tag("hashtags"),
        comment_tag: `CASE WHEN contains(${tag("comment")}, '#') THEN ${tag("comment")} ELSE '' END`,
      },
      sql: "string_split(hashtags_of(hashtags_tag, comment_tag), ';')",
    }),
    imagery: either("imagery", "imagery", {
      inputs: { imagery_tag: tag("imagery_used") },
      sql: "string_split(imagery_of(imagery_tag), ';')",
    }),
    country: either("country", "country", {
      inputs: { country_number: `country_of(${SIDES})` },
      sql: `[${countryCodes().map(literal).join(", ")}][country_number]`,
    }),
  };
}

/** The test is the one that `convert` uses. DuckDB first drops the boxes that miss the area's bounds, as it reads the files. */
function isInArea({ bounds: [west, south, east, north] }: Area): string {
  const longitudes = [`max_lon >= ${west - MARGIN}`, `min_lon <= ${east + MARGIN}`].join(
    west <= east ? " AND " : " OR ",
  );
  return `max_lat >= ${south - MARGIN} AND min_lat <= ${north + MARGIN} AND (${longitudes}) AND in_area(${SIDES})`;
}

function hasHashtag({ inputs, sql }: Value, patterns: string[]): string {
  const exact = hasHashtagSql(sql, patterns);
  if (!("comment_tag" in inputs)) return exact;
  return `CASE WHEN ${mayHaveHashtagSql("hashtags_tag || comment_tag", patterns)} THEN ${exact} END`;
}

/** A list is passed to DuckDB as one string, which is faster. No item has a semicolon, since the rules split there. */
function registerRules({ library, connection }: Database, area: Area | undefined): void {
  const { VARCHAR, DOUBLE, INTEGER, BOOLEAN } = library;
  function register<Input>(
    name: string,
    [parameterType, returnType]: DuckDb.DuckDBType[],
    rule: (...inputs: Input[]) => string | number | boolean | null,
    isPerRow = false,
  ): void {
    const scalar = library.DuckDBScalarFunction.create({
      name,
      parameterTypes: Array(rule.length).fill(parameterType),
      returnType,
      // This keeps DuckDB from moving the call below a GROUP BY.
      volatile: !isPerRow,
      mainFunction(_, chunk, output) {
        const vectors = Array.from({ length: rule.length }, (_, index) => chunk.getColumnVector(index));
        const inputs: Input[] = [];
        for (let row = 0, rows = chunk.rowCount; row < rows; row++) {
          for (let index = 0; index < vectors.length; index++) inputs[index] = vectors[index].getItem(row) as Input;
          output.setItem(row, rule(...inputs));
        }
        output.flush();
      },
    });
    connection.registerScalarFunction(scalar);
  }
  register<string>("editor_of", [VARCHAR, VARCHAR], (text) => editorOf(text).name);
  register<string>("hashtags_of", [VARCHAR, VARCHAR], (tag, comment) => hashtagsOf(tag, comment).join(";") || null);
  register<string>("imagery_of", [VARCHAR, VARCHAR], (text) => imageryOf(text).join(";") || null);
  register("country_of", [DOUBLE, INTEGER], countryOfBox, true);
  if (area) register("in_area", [DOUBLE, BOOLEAN], boxTestFor(area), true);
}
