// Derived values in SQL. Each comes from its column if the current rules filled that. Otherwise DuckDB calls the rule.

import type * as DuckDb from "@duckdb/node-api";
import type { Field } from "../columns/types.js";
import { BOX_COLUMNS } from "../tables/changesets/boxes.js";
import { type BoxRule, DERIVATIONS, type Derivation, RULES, type TagRule } from "../tables/changesets/derived/rules.js";
import { hasCurrentRules, type TableOptions } from "../tables/changesets/options.js";
import type { ComputedColumns } from "../tables/changesets/table.js";
import type { Database } from "./duckdb.js";
import { identifier, literal } from "./statements.js";

export interface Value {
  /** The value as SQL on a row of `changesets`. */
  sql: string;
  /** Texts or numbers on such a row, which decide the value and are quick to group by. */
  inputs: string[];
  /** The value as SQL, given SQL for each input. */
  of(inputs: string[]): string;
  isList: boolean;
  /** True if `of` calls JavaScript, and so should run only once for each distinct input. */
  isCostly: boolean;
}

/** SQL for a tag's value. The tag's own column is much faster to read than the map. */
export function tagValue({ tagColumns }: ComputedColumns, key: string): string {
  return tagColumns.includes(key) ? identifier(key) : `tags[${literal(key)}]`;
}

export function derivedValues(database: Database, options: TableOptions): Record<Derivation, Value> {
  // Columns of earlier rules have errors that were fixed since, such as an e-mail address as an editor.
  const stored = hasCurrentRules(options) ? (options.derive ?? []) : [];
  function valueFor(name: Derivation): Value {
    const rule = RULES[name];
    if (stored.includes(name)) return fromColumn(rule.fields[0]);
    return "tags" in rule ? fromTags(database, `${name}_of`, rule, options) : fromBox(database, `${name}_of`, rule);
  }
  return Object.fromEntries(DERIVATIONS.map((name) => [name, valueFor(name)])) as Record<Derivation, Value>;
}

/** A list is grouped and passed as one string, which is faster. No item has a semicolon. */
function fromColumn({ name, type }: Field): Value {
  const isList = type.kind === "list";
  const inputs = [isList ? `list_aggregate(${name}, 'string_agg', ';')` : name];
  return { sql: name, inputs, of: ([text]) => (isList ? `string_split(${text}, ';')` : text), isList, isCostly: false };
}

function fromTags(database: Database, name: string, rule: TagRule, options: ComputedColumns): Value {
  const { VARCHAR } = database.library;
  const signature = { name, parameterTypes: rule.tags.map(() => VARCHAR), returnType: VARCHAR, volatile: true };
  // As a volatile function, it is not moved below a GROUP BY.
  register(database, signature, (texts, row) => {
    const [value] = rule.derive(...texts.map((text) => String(text.getItem(row))));
    return Array.isArray(value) ? value.join(";") || null : value;
  });
  const inputs = rule.tags.map(({ key, onlyWith }) => {
    const text = tagValue(options, key);
    if (!onlyWith) return `coalesce(${text}, '')`;
    return `CASE WHEN ${onlyWith.map((sign) => `contains(${text}, ${literal(sign)})`).join(" OR ")} THEN ${text} ELSE '' END`;
  });
  const isList = rule.fields[0].type.kind === "list";
  const of = (texts: string[]): string => (isList ? `string_split(${name}(${texts}), ';')` : `${name}(${texts})`);
  return { sql: of(inputs), inputs, of, isList, isCostly: true };
}

function fromBox(database: Database, name: string, rule: BoxRule): Value {
  const names = rule.names().map(literal).join(", ");
  const inputs = [registerBoxFunction(database, name, rule.numberOf)];
  const of = ([number]: string[]): string => `[${names}][${number}]`;
  return { sql: of(inputs), inputs, of, isList: false, isCostly: false };
}

/** Returns SQL that calls the function on a row's box. It gets NaN for a side that is null, and returns an integer. */
export function registerBoxFunction(database: Database, name: string, numberOf: BoxRule["numberOf"]): string {
  const { DOUBLE, INTEGER } = database.library;
  register(database, { name, parameterTypes: Array(4).fill(DOUBLE), returnType: INTEGER }, (sides, row) => {
    const side = (index: number): number => Number(sides[index].getItem(row));
    return numberOf(side(0), side(1), side(2), side(3));
  });
  return `${name}(${BOX_COLUMNS.map((side) => `coalesce(${side}, 'nan')`)})`;
}

function register(
  { library, connection }: Database,
  signature: { name: string; parameterTypes: DuckDb.DuckDBType[]; returnType: DuckDb.DuckDBType; volatile?: boolean },
  valueAt: (inputs: DuckDb.DuckDBVector[], row: number) => string | number | null,
): void {
  const scalar = library.DuckDBScalarFunction.create({
    ...signature,
    mainFunction(_, chunk, output) {
      const inputs = signature.parameterTypes.map((_type, index) => chunk.getColumnVector(index));
      for (let row = 0, rows = chunk.rowCount; row < rows; row++) output.setItem(row, valueAt(inputs, row));
      output.flush();
    },
  });
  connection.registerScalarFunction(scalar);
}
