// Derived values in SQL. Each comes from its column if the current rules filled that. Otherwise DuckDB calls the rule.
import type * as DuckDb from "@duckdb/node-api";
import { type BoxRule, DERIVATIONS, type Derivation, RULES, type TagRule } from "../tables/changesets/derived/rules.js";
import { hasCurrentRules, type TableOptions } from "../tables/changesets/options.js";
import type { Database } from "./duckdb.js";
import { identifier, literal } from "./statements.js";

export interface Value {
  /** SQL on a row of `changesets`. Grouping by these first runs the rule only once for each distinct input. */
  inputs: string[];
  /** The value as SQL, given SQL for each input. */
  of(inputs: string[]): string;
  isStored: boolean;
}

export const BOX = "min_lon, min_lat, max_lon, max_lat";
/** The sides of the box as the rules take them, with NaN for null. */
export const SIDES = BOX.replace(/\w+/g, "coalesce($&, 'nan')");

export function rowValue({ inputs, of }: Value): string {
  return of(inputs);
}

/** SQL for a tag's value. The tag's own column is much faster to read than the map. */
export function tagValue({ tagColumns }: TableOptions, key: string): string {
  return tagColumns.includes(key) ? identifier(key) : `tags[${literal(key)}]`;
}

export function derivedValues(database: Database, options: TableOptions): Record<Derivation, Value> {
  // Columns of earlier rules have errors that were fixed since, such as an e-mail address as an editor.
  const stored = hasCurrentRules(options) ? (options.derive ?? []) : [];
  function valueFor(name: Derivation): Value {
    const rule = RULES[name];
    if (stored.includes(name)) return { inputs: [rule.fields[0].name], of: ([column]) => column, isStored: true };
    return "tags" in rule ? fromTags(database, `${name}_of`, rule, options) : fromBox(database, `${name}_of`, rule);
  }
  return Object.fromEntries(DERIVATIONS.map((name) => [name, valueFor(name)])) as Record<Derivation, Value>;
}

/** A list is passed to DuckDB as one string, which is faster. No item has a semicolon. */
function fromTags(database: Database, name: string, rule: TagRule, options: TableOptions): Value {
  const { VARCHAR } = database.library;
  register<string>(
    database,
    { name, parameterTypes: rule.tags.map(() => VARCHAR), returnType: VARCHAR },
    (...texts) => {
      const [value] = rule.derive(...texts);
      return Array.isArray(value) ? value.join(";") : value;
    },
  );
  const inputs = rule.tags.map(({ key, onlyWith }) => {
    const text = tagValue(options, key);
    if (!onlyWith) return `coalesce(${text}, '')`;
    return `CASE WHEN ${onlyWith.map((sign) => `contains(${text}, ${literal(sign)})`).join(" OR ")} THEN ${text} ELSE '' END`;
  });
  const isList = rule.fields[0].type.kind === "list";
  return {
    inputs,
    of: (texts) => (isList ? `string_split(${name}(${texts}), ';')` : `${name}(${texts})`),
    isStored: false,
  };
}

function fromBox(database: Database, name: string, rule: BoxRule): Value {
  registerBoxFunction(database, name, rule.numberOf);
  const names = rule.names().map(literal).join(", ");
  return { inputs: [`${name}(${SIDES})`], of: ([number]) => `[${names}][${number}]`, isStored: false };
}

/** The function takes `SIDES`, and returns an integer. */
export function registerBoxFunction(database: Database, name: string, numberOf: BoxRule["numberOf"]): void {
  const { DOUBLE, INTEGER } = database.library;
  register(database, { name, parameterTypes: Array(4).fill(DOUBLE), returnType: INTEGER, volatile: false }, numberOf);
}

function register<Input>(
  { library, connection }: Database,
  signature: { name: string; parameterTypes: DuckDb.DuckDBType[]; returnType: DuckDb.DuckDBType; volatile?: boolean },
  rule: (...inputs: Input[]) => string | number | null,
): void {
  const scalar = library.DuckDBScalarFunction.create({
    // This keeps DuckDB from moving the call below a GROUP BY.
    volatile: true,
    ...signature,
    mainFunction(_, chunk, output) {
      const vectors = signature.parameterTypes.map((_type, index) => chunk.getColumnVector(index));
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
