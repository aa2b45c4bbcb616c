// Nested columns to Parquet's leaves, each with its definition and repetition levels.
import type { Column, DataType, Field } from "../../columns/types.js";

/** One entry for every value, null and empty list on the way to a column. */
interface Levels {
  definitions: Uint8Array;
  maxDefinition: number;
  repetitions: Uint8Array;
  maxRepetition: number;
  /** An entry has a row in the current column from this definition level on; below it, a list above is empty. */
  rowLevel: number;
}

export interface Leaf extends Levels {
  path: string[];
  type: DataType;
  column: Column;
  /** For each row of `column`, one if it holds a value to write. */
  present: Uint8Array;
}

export function* leavesOf(field: Field, column: Column): Generator<Leaf> {
  const zeros = new Uint8Array(column.length);
  yield* descend([], field, column, {
    definitions: zeros,
    maxDefinition: 0,
    repetitions: zeros,
    maxRepetition: 0,
    rowLevel: 0,
  });
}

function* descend(parents: string[], { name, type, nullable }: Field, column: Column, outer: Levels): Generator<Leaf> {
  const path = [...parents, name];
  const levels = nullable ? optional(outer, column.valid) : outer;
  if (type.kind === "struct") {
    for (const [index, field] of type.fields.entries()) yield* descend(path, field, column.children[index], levels);
  } else if (type.kind === "list" || type.kind === "map") {
    const { group, fields } = repeatedGroupOf(type);
    const inner = repeated(levels, column.offsets);
    for (const [index, field] of fields.entries())
      yield* descend([...path, group], field, column.children[index], inner);
  } else {
    yield { ...levels, path, type, column, present: presence(levels, column.length) };
  }
}

/** The group within a list or map, under the names that the format prescribes. */
export function repeatedGroupOf(type: Extract<DataType, { kind: "list" | "map" }>): { group: string; fields: Field[] } {
  if (type.kind === "list")
    return { group: "list", fields: [{ name: "element", type: type.element, nullable: type.containsNull }] };
  const key: Field = { name: "key", type: { kind: "string" }, nullable: false };
  return { group: "key_value", fields: [key, { name: "value", type: type.value, nullable: type.containsNull }] };
}

function optional(levels: Levels, valid: Uint8Array | undefined): Levels {
  const { definitions: outer, maxDefinition, rowLevel } = levels;
  if (maxDefinition === 0)
    return { ...levels, maxDefinition: 1, definitions: valid ?? new Uint8Array(outer.length).fill(1) };
  const definitions = new Uint8Array(outer.length);
  for (let entry = 0, row = 0; entry < outer.length; entry++) {
    const level = outer[entry];
    definitions[entry] = level === maxDefinition ? level + (valid === undefined ? 1 : valid[row]) : level;
    if (level >= rowLevel) row++;
  }
  return { ...levels, maxDefinition: maxDefinition + 1, definitions };
}

/** A list that is null, or within something null, must have no elements. */
function repeated(levels: Levels, offsets: Int32Array): Levels {
  const { definitions: outer, repetitions: outerRepetitions, rowLevel } = levels;
  const [maxDefinition, maxRepetition] = [levels.maxDefinition + 1, levels.maxRepetition + 1];
  const most = outer.length + offsets[offsets.length - 1];
  const definitions = new Uint8Array(most).fill(maxDefinition);
  const repetitions = new Uint8Array(most).fill(maxRepetition);
  let count = 0;
  for (let entry = 0, row = 0; entry < outer.length; entry++) {
    const elements = outer[entry] >= rowLevel ? -offsets[row] + offsets[++row] : 0;
    repetitions[count] = outerRepetitions[entry];
    if (elements === 0) definitions[count++] = outer[entry];
    count += elements;
  }
  return {
    definitions: definitions.subarray(0, count),
    repetitions: repetitions.subarray(0, count),
    maxDefinition,
    maxRepetition,
    rowLevel: maxDefinition,
  };
}

function presence({ definitions, maxDefinition, rowLevel }: Levels, rows: number): Uint8Array {
  if (maxDefinition === rowLevel) return new Uint8Array(rows).fill(1);
  if (maxDefinition === 1) return definitions;
  const present = new Uint8Array(rows);
  for (let entry = 0, row = 0; row < rows; entry++) {
    present[row] = definitions[entry] === maxDefinition ? 1 : 0;
    if (definitions[entry] >= rowLevel) row++;
  }
  return present;
}
