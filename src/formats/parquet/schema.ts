// Our column types as a Parquet schema. Each has its logical type and, for older readers, its converted type.
import type { DataType, Field } from "../../columns/types.js";
import { repeatedGroupOf } from "./levels.js";
import { ENUMS, struct } from "./thrift.js";
import type { SchemaElement } from "./thrift-types.js";

const { Type, ConvertedType, FieldRepetitionType } = ENUMS;

/** What a schema element says about each kind of column. `type` is the physical type, which only a leaf has. */
export const PARQUET_TYPES: Record<DataType["kind"], { type?: number }> = {
  boolean: { type: Type.BOOLEAN },
  int8: { type: Type.INT32, ...annotation("INT_8", "INTEGER", "IntType", { bitWidth: 8, isSigned: true }) },
  int16: { type: Type.INT32, ...annotation("INT_16", "INTEGER", "IntType", { bitWidth: 16, isSigned: true }) },
  int32: { type: Type.INT32 },
  int64: { type: Type.INT64 },
  float: { type: Type.FLOAT },
  double: { type: Type.DOUBLE },
  decimal: { type: Type.FIXED_LEN_BYTE_ARRAY },
  date: { type: Type.INT32, ...annotation("DATE", "DATE", "DateType") },
  timestamp_ms: { type: Type.INT64, ...timestamp("MILLIS", "MilliSeconds") },
  timestamp_us: { type: Type.INT64, ...timestamp("MICROS", "MicroSeconds") },
  string: { type: Type.BYTE_ARRAY, ...annotation("UTF8", "STRING", "StringType") },
  binary: { type: Type.BYTE_ARRAY },
  list: annotation("LIST", "LIST", "ListType"),
  map: annotation("MAP", "MAP", "MapType"),
  struct: {},
};

/** Depth first, the root first. */
export function schemaElements(fields: readonly Field[]): SchemaElement[] {
  return [
    struct<SchemaElement>("SchemaElement", { name: "schema", num_children: fields.length }),
    ...fields.flatMap(elementsOf),
  ];
}

function elementsOf({ name, type, nullable }: Field): SchemaElement[] {
  const repetition_type = nullable ? FieldRepetitionType.OPTIONAL : FieldRepetitionType.REQUIRED;
  const element = (more?: object): SchemaElement =>
    struct<SchemaElement>("SchemaElement", { name, repetition_type, ...PARQUET_TYPES[type.kind], ...more });
  if (type.kind === "decimal") return [element(decimal(type.precision, type.scale))];
  if (type.kind === "struct")
    return [element({ num_children: type.fields.length }), ...type.fields.flatMap(elementsOf)];
  if (type.kind !== "list" && type.kind !== "map") return [element()];
  const { group, fields } = repeatedGroupOf(type);
  const repeated = struct<SchemaElement>("SchemaElement", {
    name: group,
    repetition_type: FieldRepetitionType.REPEATED,
    num_children: fields.length,
  });
  return [element({ num_children: 1 }), repeated, ...fields.flatMap(elementsOf)];
}

function annotation(converted: string, logical: string, name: string, fields?: object): object {
  return {
    converted_type: ConvertedType[converted],
    logicalType: struct("LogicalType", { [logical]: struct(name, fields) }),
  };
}

function timestamp(unit: string, name: string): object {
  const fields = { isAdjustedToUTC: true, unit: struct("TimeUnit", { [unit]: struct(name) }) };
  return annotation(`TIMESTAMP_${unit}`, "TIMESTAMP", "TimestampType", fields);
}

function decimal(precision: number, scale: number): object {
  return {
    ...annotation("DECIMAL", "DECIMAL", "DecimalType", { precision, scale }),
    precision,
    scale,
    type_length: 16,
  };
}
