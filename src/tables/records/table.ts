// The columns that are written, and their values as text for CSV, JSON Lines and partition folders.
import { failure } from "../../base/errors.js";
import { abbreviate, listSome } from "../../base/text.js";
import { DAY_MILLIS } from "../../base/time.js";
import { type Column, childTypes, type DataType, type Field, field, isValid } from "../../columns/types.js";
import { type Value, valueAt } from "../../columns/values.js";
import { partitionFolder } from "../../dataset/hive.js";
import { type Cell, cellText, Formatted, floatCell, Numeral, timestampCell } from "../../formats/output/cells.js";
import type { ReadingOptions, WritingOptions } from "./options.js";

const MAX_FOLDER_NAME_BYTES = 255;

export interface RecordTable {
  /** The columns that are read from the input. */
  read: Field[];
  /** The columns that are read and those that are added, in the order of a row's values. */
  all: Field[];
  /** All but the partition column. */
  stored: Field[];
  partition?: Field;
}

export function recordTable(schema: readonly Field[], options: ReadingOptions & WritingOptions): RecordTable {
  const { onError, corruptColumn, sourceColumn, partitionBy } = options;
  const named = (name?: string): Field | undefined => schema.find((each) => each.name === name);
  const keeps = onError === "keep";
  if (keeps && (named(corruptColumn)?.type.kind ?? "string") !== "string")
    throw failure("usage", `the column ${corruptColumn} must be a string`);
  const all = [
    // An invalid record that is kept has nulls, whatever the schema says.
    ...schema.map((each) => (keeps ? { ...each, nullable: true } : each)),
    ...(keeps && !named(corruptColumn) ? [field(corruptColumn, "string")] : []),
  ];
  if (sourceColumn !== undefined) {
    if (all.some(({ name }) => name.toLowerCase() === sourceColumn.toLowerCase()))
      throw failure("usage", `--source-column: there is a column ${sourceColumn} already`);
    all.push(field(sourceColumn, "string", false));
  }

  const partition = all.find(({ name }) => name === partitionBy);
  if (partitionBy !== undefined && !partition) {
    const names = all.map(({ name }) => name);
    const advice = `The columns are: ${listSome(names, 50)}.`;
    throw failure("usage", `--partition-by: there is no column ${partitionBy}`, advice);
  }
  if (partition && childTypes(partition.type).length > 0)
    throw failure("usage", `--partition-by: ${partitionBy} is nested, and has no single value`);
  if (partition && all.length === 1)
    throw failure("usage", `--partition-by: ${partitionBy} is the only column, which would leave the files empty`);
  return {
    read: schema.filter(({ name }) => !keeps || name !== corruptColumn),
    all,
    stored: all.filter((each) => each !== partition),
    partition,
  };
}

export function cellAt(type: DataType, source: Column, row: number): Cell {
  if (!isValid(source, row)) return null;
  const { children, offsets } = source;
  if (type.kind === "struct")
    return new Map(type.fields.map(({ name, type }, index) => [name, cellAt(type, children[index], row)]));
  if (type.kind !== "list" && type.kind !== "map") return scalarCell(type, valueAt(type, source, row));
  const items: number[] = [];
  for (let item = offsets[row]; item < offsets[row + 1]; item++) items.push(item);
  if (type.kind === "list") return items.map((item) => cellAt(type.element, children[0], item));
  const keyAt = (item: number): string => valueAt({ kind: "string" }, children[0], item) as string;
  return new Map(items.map((item) => [keyAt(item), cellAt(type.value, children[1], item)]));
}

function scalarCell(type: DataType, value: Value): Cell {
  switch (type.kind) {
    case "float":
      return floatCell(value as number);
    case "decimal":
      return new Numeral(formatDecimal(value as bigint, type.scale));
    case "date":
      return new Formatted(new Date((value as number) * DAY_MILLIS).toISOString().slice(0, 10));
    case "timestamp_us":
      return timestampCell(value as bigint) ?? null;
    default:
      return value as Cell;
  }
}

function formatDecimal(unscaled: bigint, scale: number): string {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  const point = digits.length - scale;
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, point)}${scale > 0 ? "." : ""}${digits.slice(point)}`;
}

export function partitionFor({ name, type }: Field, value: Value): string {
  const text = value === null ? null : cellText(scalarCell(type, value));
  // Hive's form of a time has a space and no zone.
  const written = text && type.kind === "timestamp_us" ? text.replace("T", " ").slice(0, -1) : text;
  const folder = partitionFolder(name, written);
  if (Buffer.byteLength(folder) <= MAX_FOLDER_NAME_BYTES) return folder;
  const problem = `${name}: "${abbreviate(text ?? "")}" is too long for a folder's name`;
  throw failure("input", problem, "Partition by another column.");
}
