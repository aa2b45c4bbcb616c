// What can be wrong with one record, in any format.
import { type ErrorDetails, OsmChangesetsError } from "../../base/errors.js";
import { abbreviate } from "../../base/text.js";
import type { DataType } from "../../columns/types.js";
import { describeSparkType } from "./spark-schema.js";

const MAX_DROPPED_NAMES = 200;
const FORMAT_HINTS: Partial<Record<DataType["kind"], string>> = {
  date: "; for another format, pass --date-format",
  timestamp_us: "; for another format, pass --timestamp-format",
};

export function invalidRecord(problem: string, details?: Partial<ErrorDetails>): OsmChangesetsError {
  const advice = "Correct the record or the schema, or pass --on-error skip or --on-error keep.";
  return new OsmChangesetsError({ code: "invalid-record", problem, advice, ...details });
}

export function invalidValue(path: string, value: string, type: DataType, hint?: string): OsmChangesetsError {
  const problem = `${path}: "${abbreviate(value)}" is not a valid ${describeSparkType(type)}`;
  return invalidRecord(problem + (hint ?? FORMAT_HINTS[type.kind] ?? ""), { attribute: path, value });
}

/** @param found such as "is an array" */
export function wrongKind(path: string, found: string, type: DataType, value?: string): OsmChangesetsError {
  const problem = `${path} ${found}, and the schema has it as ${describeSparkType(type)}`;
  return invalidRecord(problem, { attribute: path, value });
}

export function notNullable(path: string): OsmChangesetsError {
  return invalidRecord(`${path} is missing or null, and the schema does not allow that`, { attribute: path });
}

/** Counts something that the input has and the schema has no field for. */
export function addDropped(dropped: Map<string, number>, name: string, count = 1): void {
  if (dropped.has(name) || dropped.size < MAX_DROPPED_NAMES) dropped.set(name, (dropped.get(name) ?? 0) + count);
}
