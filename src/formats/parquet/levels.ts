// Flattens nested columns to Parquet's leaves, each with its definition and repetition levels.
import { asBuffer } from "../../base/chunks.js";
import { type Column, childTypes, type DataType, type Field } from "../../columns/types.js";

/** The definition level of an entry that is not null or empty so far. So a step without nulls changes no level. */
const DEFINED = 255;

/** The levels at a column's position in the schema. */
export interface Depth {
  maxDefinition: number;
  maxRepetition: number;
  /** An entry has a row in the current column from this definition level on; below it, a list above is empty. */
  rowLevel: number;
}

/** One entry for every value, null and empty list on the way to a column. */
interface Levels extends Depth {
  definitions: Uint8Array;
  /** Empty outside lists. */
  repetitions: Uint8Array;
  /** Whether any row of the current column is null. */
  hasNulls: boolean;
}

export interface Leaf extends Omit<Levels, "rowLevel" | "hasNulls"> {
  path: string[];
  type: DataType;
  column: Column;
  /** For each row of `column`, one if it contains a value to write. */
  present: Uint8Array;
}

export function* leavesOf(field: Field, column: Column): Generator<Leaf> {
  yield* descend([], field, column, {
    definitions: new Uint8Array(column.length).fill(DEFINED),
    maxDefinition: 0,
    repetitions: new Uint8Array(0),
    maxRepetition: 0,
    rowLevel: 0,
    hasNulls: false,
  });
}

function* descend(parents: string[], { name, type, nullable }: Field, column: Column, outer: Levels): Generator<Leaf> {
  const path = [...parents, name];
  if (nullable && column.valid && outer.maxDefinition === 0 && childTypes(type).length === 0) {
    // The usual column: its validity is already its definition levels.
    yield { ...outer, definitions: column.valid, maxDefinition: 1, path, type, column, present: column.valid };
    return;
  }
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
  const { maxDefinition, rowLevel } = levels;
  if (!valid || !asBuffer(valid).includes(0)) return { ...levels, maxDefinition: maxDefinition + 1 };
  const definitions = withNulls(levels.definitions, valid, rowLevel, maxDefinition);
  return { ...levels, maxDefinition: maxDefinition + 1, definitions, hasNulls: true };
}

/** The loops take only arrays and numbers, so that V8 compiles each of them once. */
function withNulls(outer: Uint8Array, valid: Uint8Array, rowLevel: number, nullLevel: number): Uint8Array {
  const definitions = outer.slice();
  for (let entry = 0, row = 0; entry < outer.length; entry++) {
    const level = outer[entry];
    if (level === DEFINED && valid[row] === 0) definitions[entry] = nullLevel;
    if (level >= rowLevel) row++;
  }
  return definitions;
}

/** A list that is null, or within something null, must have no elements. */
function repeated(levels: Levels, offsets: Int32Array): Levels {
  const { definitions: outer, rowLevel, maxDefinition: empty } = levels;
  const maxRepetition = levels.maxRepetition + 1;
  const inner = { maxDefinition: empty + 1, maxRepetition, rowLevel: empty + 1, hasNulls: false };
  const most = outer.length + offsets[offsets.length - 1];
  if (most === outer.length && maxRepetition === 1 && !levels.hasNulls)
    return { ...inner, definitions: new Uint8Array(most).fill(empty), repetitions: new Uint8Array(most) };
  const definitions = new Uint8Array(most).fill(DEFINED);
  const repetitions = new Uint8Array(most).fill(maxRepetition);
  const starts = maxRepetition === 1 ? new Uint8Array(outer.length) : levels.repetitions;
  const count = markListStarts(outer, starts, offsets, rowLevel, empty, definitions, repetitions);
  return { ...inner, definitions: definitions.subarray(0, count), repetitions: repetitions.subarray(0, count) };
}

/** Writes the levels of each list's first entry, and returns the number of entries. */
function markListStarts(
  outer: Uint8Array,
  outerRepetitions: Uint8Array,
  offsets: Int32Array,
  rowLevel: number,
  empty: number,
  definitions: Uint8Array,
  repetitions: Uint8Array,
): number {
  let count = 0;
  for (let entry = 0, row = 0; entry < outer.length; entry++) {
    const level = outer[entry];
    const elements = level >= rowLevel ? offsets[row + 1] - offsets[row++] : 0;
    repetitions[count] = outerRepetitions[entry];
    if (elements === 0) definitions[count++] = Math.min(level, empty);
    count += elements;
  }
  return count;
}

function presence({ definitions, hasNulls, rowLevel }: Levels, rows: number): Uint8Array {
  const present = new Uint8Array(rows);
  if (!hasNulls) return present.fill(1);
  for (let entry = 0, row = 0; row < rows; entry++) {
    present[row] = definitions[entry] === DEFINED ? 1 : 0;
    if (definitions[entry] >= rowLevel) row++;
  }
  return present;
}
