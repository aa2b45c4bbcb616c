// Spark's StructType JSON, read and written.
import { z } from "zod";
import { failure, inFile, messageOf, type OsmChangesetsError } from "../../base/errors.js";
import { abbreviate } from "../../base/text.js";
import type { DataType, Field, ScalarKind } from "../../columns/types.js";
import { MAX_DEPTH } from "../../formats/xml/limits.js";
import type { SourceOptions } from "../../storage/source.js";
import { readTextFile } from "../../storage/text-file.js";

const SPARK_NAMES: Record<ScalarKind, string> = {
  boolean: "boolean",
  int8: "byte",
  int16: "short",
  int32: "integer",
  int64: "long",
  float: "float",
  double: "double",
  date: "date",
  timestamp_us: "timestamp",
  timestamp_ms: "timestamp",
  string: "string",
  binary: "binary",
};
const SQL_SPELLINGS = new Map(Object.entries({ int: "integer", bigint: "long", smallint: "short", tinyint: "byte" }));

export function toSparkSchema(fields: readonly Field[]): object {
  return {
    type: "struct",
    fields: fields.map(({ name, type, nullable }) => ({ name, type: toSparkType(type), nullable, metadata: {} })),
  };
}

export function describeSparkType(type: DataType): string {
  const spark = toSparkType(type);
  return typeof spark === "string" ? spark : type.kind;
}

function toSparkType(type: DataType): object | string {
  if (type.kind === "struct") return toSparkSchema(type.fields);
  if (type.kind === "list")
    return { type: "array", elementType: toSparkType(type.element), containsNull: type.containsNull };
  if (type.kind === "map")
    return { type: "map", keyType: "string", valueType: toSparkType(type.value), valueContainsNull: type.containsNull };
  return type.kind === "decimal" ? `decimal(${type.precision},${type.scale})` : SPARK_NAMES[type.kind];
}

/** Inner types are read one by one, so that an error is named by its field and not by a path of indexes. */
const innerType = z.union([z.string(), z.looseObject({})], "expected the name of a type, or an object");
const fieldSchema = z.strictObject({
  name: z.string().min(1),
  type: innerType,
  nullable: z.boolean().default(true),
  metadata: z.looseObject({}).nullish(),
});
const nestedSchema = z.discriminatedUnion(
  "type",
  [
    z.strictObject({ type: z.literal("struct"), fields: z.array(z.looseObject({})).min(1, "a struct needs a field") }),
    z.strictObject({ type: z.literal("array"), elementType: innerType, containsNull: z.boolean() }),
    z.strictObject({
      type: z.literal("map"),
      keyType: z.literal("string", "must be string"),
      valueType: innerType,
      valueContainsNull: z.boolean(),
    }),
  ],
  "expected struct, array or map",
);

export async function readSparkSchema(path: string, options?: SourceOptions): Promise<Field[]> {
  const text = await readTextFile(path, options);
  try {
    const type = readType(parseJson(text), []);
    if (type.kind !== "struct") throw schemaError([], "a schema is a struct");
    return type.fields;
  } catch (error) {
    throw inFile(error, path);
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw schemaError([], `it is not valid JSON (${messageOf(error)})`);
  }
}

function readType(json: unknown, path: string[]): DataType {
  if (typeof json === "string") return readScalarType(json, path);
  if (path.length > 2 * MAX_DEPTH) throw schemaError(path.slice(0, 1), "it is nested too deeply");
  const nested = check(nestedSchema, json, path);
  if (nested.type === "map")
    return {
      kind: "map",
      value: readType(nested.valueType, [...path, "value"]),
      containsNull: nested.valueContainsNull,
    };
  if (nested.type === "array") {
    const element = readType(nested.elementType, [...path, "element"]);
    return { kind: "list", element, containsNull: nested.containsNull };
  }
  const names = new Set<string>();
  const fields = nested.fields.map((each, index) => {
    const inner = [...path, typeof each.name === "string" && each.name !== "" ? each.name : `number ${index + 1}`];
    const { name, type, nullable } = check(fieldSchema, each, inner);
    if (names.has(name)) throw schemaError(inner, "its name is used twice");
    names.add(name);
    return { name, type: readType(type, inner), nullable };
  });
  return { kind: "struct", fields };
}

function readScalarType(name: string, path: string[]): DataType {
  const decimal = /^decimal(?:\(\s*(\d+)\s*,\s*(\d+)\s*\))?$/.exec(name);
  if (decimal) {
    const [precision, scale] = [Number(decimal[1] ?? 10), Number(decimal[2] ?? 0)];
    if (precision < 1 || precision > 38 || scale > precision)
      throw schemaError(path, "a decimal's precision is 1 to 38, and its scale at most that");
    return { kind: "decimal", precision, scale };
  }
  const plain = /^((var)?char\(\s*\d+\s*\)|string collate \w+|void|null)$/.test(name)
    ? "string"
    : name.replace(/^timestamp_ltz$/, "timestamp");
  const kind = (Object.keys(SPARK_NAMES) as ScalarKind[]).find((each) => SPARK_NAMES[each] === plain);
  if (kind && kind !== "binary") return { kind };
  const hint = SQL_SPELLINGS.has(name) ? `; write "${SQL_SPELLINGS.get(name)}"` : "";
  throw schemaError(path, `"${abbreviate(name)}" is not a type that text can be read as${hint}`);
}

function check<Schema extends z.ZodType>(schema: Schema, json: unknown, path: string[]): z.output<Schema> {
  const result = schema.safeParse(json);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw schemaError(path, [...issue.path, issue.message].join(": "));
}

function schemaError(path: string[], problem: string): OsmChangesetsError {
  const advice = "A schema file is Spark's StructType JSON, as `osm-changesets schema` prints it.";
  return failure("input", path.length > 0 ? `field ${path.join(".")}: ${problem}` : problem, advice);
}
