// A query's rows, as they come from DuckDB.
import type * as DuckDb from "@duckdb/node-api";
import { failure } from "../../base/errors.js";
import {
  Binary,
  type Cell,
  cellText,
  Formatted,
  floatCell,
  Numeral,
  timestampCell,
} from "../../formats/output/cells.js";
import { type Library, memberKey } from "../../sql/client.js";
import type { Database } from "../../sql/duckdb.js";

export interface Results {
  /** No two are the same. */
  names: string[];
  /** The index of the first column of geometries, or -1. */
  geometryColumn: number;
  chunks: AsyncIterable<Cell[][]>;
}

export async function streamResults(
  { library, connection }: Database,
  statement: string,
  signal?: AbortSignal,
): Promise<Results> {
  const result = await connection.stream(statement);
  const types = result.columnTypes();
  async function* chunks(): AsyncGenerator<Cell[][]> {
    for (let chunk = await result.fetchChunk(); chunk?.rowCount; chunk = await result.fetchChunk()) {
      signal?.throwIfAborted();
      yield chunk.getRows().map((row) => row.map((value, column) => toCell(library, value, types[column])));
    }
    // A stream that fails just ends, and the client has no way to read its error. Running the query again returns the error.
    if (result.returnType !== library.ResultReturnType.INVALID) return;
    signal?.throwIfAborted();
    await connection.run(`SELECT max(hash(COLUMNS(*))) FROM (${statement}\n)`);
    throw failure("failed", "the query failed part of the way through its rows");
  }
  const geometryColumn = types.findIndex(({ typeId }) => typeId === library.DuckDBTypeId.GEOMETRY);
  return { names: distinctNames(result.columnNames()), geometryColumn, chunks: chunks() };
}

/** A repeat of `a` becomes `a:1`, or the next such name that is free. */
function distinctNames(names: readonly string[]): string[] {
  const taken = new Set(names);
  return names.map((name, index) => {
    if (names.indexOf(name) === index) return name;
    let number = 1;
    while (taken.has(`${name}:${number}`)) number++;
    taken.add(`${name}:${number}`);
    return `${name}:${number}`;
  });
}

function toCell(library: Library, value: DuckDb.DuckDBValue, type: DuckDb.DuckDBType): Cell {
  if (typeof value === "number" && type.typeId === library.DuckDBTypeId.FLOAT) return floatCell(value);
  if (value === null || typeof value !== "object") return value;
  const inner = (each: DuckDb.DuckDBValue, innerType: DuckDb.DuckDBType): Cell => toCell(library, each, innerType);
  if (value instanceof library.DuckDBListValue || value instanceof library.DuckDBArrayValue) {
    return value.items.map((item) => inner(item, (type as DuckDb.DuckDBListType).valueType));
  }
  if (value instanceof library.DuckDBMapValue) {
    const { keyType, valueType } = type as DuckDb.DuckDBMapType;
    return new Map(value.entries.map((entry) => [cellText(inner(entry.key, keyType)), inner(entry.value, valueType)]));
  }
  if (value instanceof library.DuckDBStructValue) {
    const { entryNames, entryTypes } = type as DuckDb.DuckDBStructType;
    const members = entryNames.map((name, index) => inner(value.entries[memberKey(name, index)], entryTypes[index]));
    return entryNames[0] === "" ? members : new Map(entryNames.map((name, index) => [name, members[index]]));
  }
  if (value instanceof library.DuckDBDecimalValue) return new Numeral(value.toString());
  // The client writes most infinite dates and times as far-off ones. Each has a single number, in its own unit.
  if ("isFinite" in value && !value.isFinite)
    return new Formatted(Object.values(value)[0] > 0 ? "infinity" : "-infinity");
  if ("bytes" in value) return new Binary(Buffer.from(value.bytes).toString("hex"));
  // The client would write an instant in this machine's time zone.
  const instant = value instanceof library.DuckDBTimestampTZValue ? timestampCell(value.micros) : undefined;
  if (instant) return instant;
  return value instanceof library.DuckDBUnionValue || value instanceof library.DuckDBVariantValue
    ? value.toString()
    : new Formatted(value.toString());
}
