// The changesets that a report counts, as the DuckDB relation `selected`.
//
// A derived value comes from its column if the dataset has that. Otherwise DuckDB calls the rule that `--derive` would.
import type * as DuckDb from "@duckdb/node-api";
import { countryCodes, countryOfBox } from "../../tables/changesets/derived/country.js";
import type { Derivation } from "../../tables/changesets/derived/rules.js";
import { editorOf, hashtagsOf, imageryOf } from "../../tables/changesets/derived/text-rules.js";
import { hasCurrentRules, type TableOptions } from "../../tables/changesets/options.js";
import type { Database } from "../query/duckdb.js";
import { identifier, literal } from "../query/sql.js";
import type { Scope } from "./options.js";

export interface Value {
  /** Columns of `selected`, each with its SQL. Grouping by them first spares the rule all repeats. */
  inputs: Record<string, string>;
  /** The value, from those columns. */
  sql: string;
}

export interface Selection {
  values: Record<Derivation, Value>;
  /** Integers come as numbers. */
  ask<Row>(sql: string): Promise<Row[]>;
}

const BOX = "min_lon, min_lat, max_lon, max_lat";

export async function select(database: Database, options: TableOptions, scope: Scope): Promise<Selection> {
  const { connection } = database;
  registerRules(database);
  const values = valuesFor(options);
  const inputs = Object.values(values).flatMap(({ inputs }) => Object.entries(inputs));
  const times = [
    ...(scope.since ? [`created_at >= ${literal(scope.since)}`] : []),
    ...(scope.until ? [`created_at < ${literal(scope.until)}`] : []),
  ];
  const rows = `SELECT epoch_ms(created_at) AS millis, uid, num_changes, ${BOX},
    ${inputs.map(([name, sql]) => `${sql} AS ${name}`).join(", ")} FROM changesets WHERE ${all(times)}`;
  const tests = [
    ...(scope.country ? [`${values.country.sql} IN (${scope.country.map(literal).join(", ")})`] : []),
    ...(scope.hashtag ? [hasHashtag(values.hashtags, scope.hashtag)] : []),
  ];
  // These tests cost too much to repeat for each chart, and leave few rows to keep.
  await connection.run(
    tests.length > 0
      ? `CREATE TEMP TABLE selected AS FROM (${rows}) WHERE ${all(tests)}`
      : `CREATE TEMP VIEW selected AS ${rows}`,
  );
  return {
    values,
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
  // Columns of other rules would put two versions on one page.
  const derive = hasCurrentRules(options) ? (options.derive ?? []) : [];
  const tag = (key: string): string =>
    `coalesce(${tagColumns.includes(key) ? identifier(key) : `tags[${literal(key)}]`}, '')`;
  const either = (name: Derivation, column: string, byRule: Value): Value =>
    derive.includes(name) ? { inputs: { [column]: column }, sql: column } : byRule;
  const sides = BOX.replace(/\w+/g, "coalesce($&, 'nan')");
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
      inputs: { country_number: `country_of(${sides})` },
      sql: `[${countryCodes().map(literal).join(", ")}][country_number]`,
    }),
  };
}

function hasHashtag({ inputs, sql }: Value, name: string): string {
  const exact = `list_contains(${sql}, ${literal(name)})`;
  if (!("comment_tag" in inputs)) return exact;
  // Most rows need no rule. Beyond ASCII, DuckDB's lower case is not always JavaScript's.
  const text = "hashtags_tag || comment_tag";
  const possible = /^[ -~]+$/.test(name) ? `contains(lower(${text}), ${literal(name)})` : `${text} <> ''`;
  return `CASE WHEN ${possible} THEN ${exact} END`;
}

/** A list crosses to DuckDB as one text, which is quicker. No item has a semicolon, since the rules split there. */
function registerRules({ library, connection }: Database): void {
  const { VARCHAR, DOUBLE, INTEGER } = library;
  function register<Input>(
    name: string,
    [parameterType, returnType]: DuckDb.DuckDBType[],
    rule: (...inputs: Input[]) => string | number | null,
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
}
