// The changesets that a report counts, as the DuckDB relation `selected`. Those of the whole dataset are `stored`.
import type { Database } from "../../sql/duckdb.js";
import { BOX } from "../../sql/rules.js";
import type { Scope } from "../../sql/scope.js";
import { isInCountries, type Selection, whereClause } from "../../sql/selection.js";
import type { Derivation } from "../../tables/changesets/derived/rules.js";
import { hasCurrentRules, type TableOptions } from "../../tables/changesets/options.js";

export interface Value {
  /** Columns of `selected`, each with its SQL. */
  inputs: Record<string, string>;
  /** The value, from those columns. */
  sql: string;
}

export interface Rows {
  values: Record<Derivation, Value>;
  warnings: string[];
  /** A query for the changesets that the scope would select at other times. */
  during(times: Pick<Scope, "since" | "until">): string;
  /** Integers come as numbers. */
  ask<Row>(sql: string): Promise<Row[]>;
}

export const COUNTS = "count(*) AS changesets, coalesce(sum(num_changes), 0)::BIGINT AS edits";
/** Adds up the `COUNTS` of groups. */
export const SUMS = "sum(changesets)::BIGINT AS changesets, sum(edits)::BIGINT AS edits";

export async function rowsOf(
  { connection }: Database,
  selection: Selection,
  options: TableOptions,
  scope: Scope,
): Promise<Rows> {
  const values = Object.fromEntries(
    Object.entries(selection.values).map(([name, value]) => {
      const inputs = Object.fromEntries(value.inputs.map((sql, index) => [`${name}_${index}`, sql]));
      return [name, { inputs, sql: value.of(Object.keys(inputs)) }];
    }),
  ) as Rows["values"];
  const inputs = Object.values(values).flatMap(({ inputs }) => Object.entries(inputs));
  // Other rules may have let in rows that are in none of the dataset's countries by the current ones.
  const isStored =
    options.country && !hasCurrentRules(options) ? isInCountries(selection.values.country, options.country) : "true";
  await connection.run(`CREATE TEMP VIEW stored AS FROM changesets WHERE ${isStored}`);
  const during: Rows["during"] = (times) => `SELECT epoch_ms(created_at) AS millis, uid, num_changes, ${BOX},
    ${inputs.map(([name, sql]) => `${sql} AS ${name}`)} FROM stored ${whereClause(times, selection.tests)}`;
  // These tests cost too much to repeat for each chart, and leave few rows to keep.
  const kind = Object.values(selection.tests).some(Boolean) ? "TABLE" : "VIEW";
  await connection.run(`CREATE TEMP ${kind} selected AS ${during(scope)}`);
  return {
    values,
    warnings: selection.warnings,
    during,
    async ask<Row>(sql: string) {
      const result = await connection.runAndReadAll(sql);
      const names = result.columnNames();
      const plain = (value: unknown): unknown => (typeof value === "bigint" ? Number(value) : value);
      return result.getRows().map((row) => Object.fromEntries(names.map((name, at) => [name, plain(row[at])])) as Row);
    },
  };
}
