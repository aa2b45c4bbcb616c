// The changesets that a report counts, as the DuckDB relation `selected`. Those of the whole dataset are `stored`.
import type { Database } from "../../sql/duckdb.js";
import type { Scope } from "../../sql/scope.js";
import { isInCountries, type Selection, select, whereClause } from "../../sql/selection.js";
import { BOX_COLUMNS } from "../../tables/changesets/boxes.js";
import { DERIVATIONS, type Derivation } from "../../tables/changesets/derived/rules.js";
import { hasCurrentRules, type TableOptions } from "../../tables/changesets/options.js";

export interface Rows extends Selection {
  /** True if `selected` has all rows of the dataset. */
  isEverything: boolean;
  /** Integers come as numbers. */
  ask<Row>(sql: string): Promise<Row[]>;
}

export const COUNTS = "count(*) AS changesets, coalesce(sum(num_changes), 0)::BIGINT AS edits";
/** Adds up the `COUNTS` of groups. */
export const SUMS = "sum(changesets)::BIGINT AS changesets, sum(edits)::BIGINT AS edits";

/** The columns of `selected` that have the inputs of a derived value. */
export function inputColumns({ values }: Selection, name: Derivation): string[] {
  return values[name].inputs.map((_, index) => `${name}_input_${index}`);
}

/** SQL that makes those columns from a row of `stored`. */
export function namedInputs(selection: Selection, name: Derivation): string[] {
  return inputColumns(selection, name).map((column, index) => `${selection.values[name].inputs[index]} AS ${column}`);
}

export async function rowsOf(database: Database, options: TableOptions, scope: Scope): Promise<Rows> {
  const { connection } = database;
  const selection = await select(database, options, scope);
  const { values, tests } = selection;
  // Other rules may have let in rows that are in none of the dataset's countries by the current ones.
  const isStored = options.country && !hasCurrentRules(options) && isInCountries(values.country, options.country);
  await connection.run(`CREATE TEMP VIEW stored AS FROM changesets WHERE ${isStored || "true"}`);

  const inputs = DERIVATIONS.flatMap((name) => namedInputs(selection, name));
  // These tests cost too much to repeat, and leave few rows to keep.
  const hasTests = Object.values(tests).some(Boolean);
  await connection.run(`CREATE TEMP ${hasTests ? "TABLE" : "VIEW"} selected AS
    SELECT id, created_at, open, uid, ${options.keepUser ? '"user"' : "NULL::VARCHAR"} AS name,
    num_changes, ${BOX_COLUMNS}, ${inputs} FROM stored ${whereClause(scope, tests)}`);
  return {
    ...selection,
    isEverything: !isStored && !hasTests && !scope.since && !scope.until,
    async ask<Row>(sql: string) {
      const result = await connection.runAndReadAll(sql);
      const names = result.columnNames();
      const plain = (value: unknown): unknown => (typeof value === "bigint" ? Number(value) : value);
      return result.getRows().map((row) => Object.fromEntries(names.map((name, at) => [name, plain(row[at])])) as Row);
    },
  };
}
