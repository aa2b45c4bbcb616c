// Our column types as a Parquet schema. Each has its logical type and, for older readers, its converted type.
import type { DataType, Field } from "../../columns/types.js";
import { repeatedGroupOf } from "./levels.js";
import { ENUMS, struct } from "./thrift.js";
import type { SchemaElement } from "./thrift-types.js";

const { Type, ConvertedType, FieldRepetitionType } = ENUMS;

/** Depth first, the root first. */
export function schemaElements(fields: readonly Field[]): SchemaElement[] {
  return [
    struct<SchemaElement>("SchemaElement", { name: "schema", num_children: fields.length }),
    ...fields.flatMap(elementsOf),
  ];
}

function elementsOf({ name, type, nullable }: Field): SchemaElement[] {
  const repetition_type = nullable ? FieldRepetitionType.OPTIONAL : FieldRepetitionType.REQUIRED;
  const element = (more: object): SchemaElement =>
    struct<SchemaElement>("SchemaElement", { name, repetition_type, ...annotationOf(type), ...more });
  if (type.kind === "struct")
    return [element({ num_children: type.fields.length }), ...type.fields.flatMap(elementsOf)];
  if (type.kind !== "list" && type.kind !== "map") return [element({ type: physicalTypeOf(type) })];
  const { group, fields } = repeatedGroupOf(type);
  const repeated = struct<SchemaElement>("SchemaElement", {
    name: group,
    repetition_type: FieldRepetitionType.REPEATED,
    num_children: fields.length,
  });
  return [element({ num_children: 1 }), repeated, ...fields.flatMap(elementsOf)];
}

const PHYSICAL_TYPES: Partial<Record<DataType["kind"], number>> = {
  boolean: Type.BOOLEAN,
  int8: Type.INT32,
  int16: Type.INT32,
  int32: Type.INT32,
  date: Type.INT32,
  int64: Type.INT64,
  timestamp_ms: Type.INT64,
  timestamp_us: Type.INT64,
  float: Type.FLOAT,
  double: Type.DOUBLE,
  decimal: Type.FIXED_LEN_BYTE_ARRAY,
};

export function physicalTypeOf({ kind }: DataType): number {
  return PHYSICAL_TYPES[kind] ?? Type.BYTE_ARRAY;
}

function annotationOf(type: DataType): object {
  const annotation = (converted: string, logical: string, name: string, fields?: object): object => ({
    converted_type: ConvertedType[converted],
    logicalType: struct("LogicalType", { [logical]: struct(name, fields) }),
  });
  const timestamp = (unit: string, name: string): object => {
    const fields = { isAdjustedToUTC: true, unit: struct("TimeUnit", { [unit]: struct(name) }) };
    return annotation(`TIMESTAMP_${unit}`, "TIMESTAMP", "TimestampType", fields);
  };
  switch (type.kind) {
    case "string":
      return annotation("UTF8", "STRING", "StringType");
    case "list":
      return annotation("LIST", "LIST", "ListType");
    case "map":
      return annotation("MAP", "MAP", "MapType");
    case "date":
      return annotation("DATE", "DATE", "DateType");
    case "timestamp_ms":
      return timestamp("MILLIS", "MilliSeconds");
    case "timestamp_us":
      return timestamp("MICROS", "MicroSeconds");
    case "int8":
      return annotation("INT_8", "INTEGER", "IntType", { bitWidth: 8, isSigned: true });
    case "int16":
      return annotation("INT_16", "INTEGER", "IntType", { bitWidth: 16, isSigned: true });
    case "decimal": {
      const digits = { precision: type.precision, scale: type.scale };
      return { ...annotation("DECIMAL", "DECIMAL", "DecimalType", digits), ...digits, type_length: 16 };
    }
    default:
      return {};
  }
}
