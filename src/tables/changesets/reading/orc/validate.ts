// Applies the rules of schema.ts to rows from ORC, whose values are already typed.
import type { ErrorDetails } from "../../../../base/errors.js";
import { type Batch, type Column, columnNamed, type Field, viewOf } from "../../../../columns/types.js";
import { valueAt } from "../../../../columns/values.js";
import { numberAt } from "../../../../formats/orc/runs.js";
import { ATTRIBUTE_FIELDS } from "../../fields.js";

type Invalid = Pick<ErrorDetails, "problem" | "attribute" | "value">;

const [FIRST_TIME, LAST_TIME] = ["0001-01-01T00:00:00Z", "9999-12-31T23:59:59.999Z"].map(Date.parse);

/** The first problem of each invalid row, in row order. */
export function invalidRows(batch: Batch): Map<number, Invalid> {
  const found = new Map<number, Invalid>();
  for (const field of ATTRIBUTE_FIELDS) {
    const { name: attribute } = field;
    const stored = batch.fields.find(({ name }) => name === attribute);
    if (!stored) continue;
    const values = columnNamed(batch, attribute);
    for (const [row, problem] of problemsIn(field, values)) {
      if (found.has(row)) continue;
      const given = valueAt(stored.type, values, row);
      const isTime = given !== null && stored.type.kind === "timestamp_ms";
      const value = isTime ? new Date(Number(given)).toISOString() : given?.toString();
      found.set(row, { attribute, value, problem: `${attribute}${value ? `=${value}` : ""} ${problem}` });
    }
  }
  return new Map([...found].sort(([a], [b]) => a - b));
}

/** A null is stored as zero, which passes every range test. */
function problemsIn({ type, nullable }: Field, values: Column): [row: number, problem: string][] {
  const problems: [number, string][] = [];
  const { length, valid } = values;
  if (!nullable && valid) for (let row = 0; row < length; row++) if (!valid[row]) problems.push([row, "is null"]);
  if (type.kind === "double") {
    const numbers = viewOf(values, Float64Array);
    for (let row = 0; row < length; row++) if (!Number.isFinite(numbers[row])) problems.push([row, "is not a number"]);
  } else if (type.kind === "int32" || type.kind === "timestamp_ms") {
    const halves = viewOf(values, Int32Array);
    const [least, most] = type.kind === "int32" ? [-(2 ** 31), 2 ** 31 - 1] : [FIRST_TIME, LAST_TIME];
    const problem = type.kind === "int32" ? "does not fit in 32 bits" : "is not in the years 1 to 9999";
    for (let row = 0; row < length; row++) {
      const value = numberAt(halves, row);
      if (value < least || value > most) problems.push([row, problem]);
    }
  }
  return problems;
}
