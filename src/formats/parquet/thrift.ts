// Parquet's Thrift structures, through parquetjs-lite.
import { asBuffer } from "../../base/chunks.js";
import { loadCommonJs } from "../../base/commonjs.js";
import { Cursor, ThriftReader, ThriftWriter } from "./thrift-protocol.js";

export interface Struct {
  write(protocol: object): void;
}

type Enumeration = "Type" | "ConvertedType" | "FieldRepetitionType" | "Encoding" | "CompressionCodec" | "PageType";

const types = loadCommonJs<Record<string, new (fields?: object) => Struct>>(
  "parquetjs-lite/gen-nodejs/parquet_types.js",
);

/** The format's enumerations: `ENUMS.Type.INT64`. */
export const ENUMS = types as unknown as Record<Enumeration, Record<string, number>>;

/** One of the format's structures, by its name. */
export function struct<Shape = Struct>(name: string, fields?: object): Shape {
  return new types[name](fields) as Shape;
}

/** A copy of a structure with some fields replaced. */
export function altered<Shape extends object>(original: Shape, changes: Partial<Shape>): Shape {
  return Object.assign(Object.create(Object.getPrototypeOf(original)), original, changes);
}

/** Reads the structure that `bytes` start with. */
export function readStruct<Shape extends object>(name: string, bytes: Uint8Array): { value: Shape; length: number } {
  const value = struct<Shape & { read(protocol: object): void }>(name);
  const cursor = new Cursor(asBuffer(bytes));
  value.read(new ThriftReader(cursor));
  return { value, length: cursor.position };
}

export function writeStruct(value: Struct): Uint8Array {
  const writer = new ThriftWriter();
  value.write(writer);
  return writer.finish();
}
