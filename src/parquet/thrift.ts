// Parquet's Thrift structures, through parquetjs-lite.
import { asBuffer } from "../base/chunks.js";
import { loadCommonJs } from "../base/commonjs.js";

export interface Struct {
  write(protocol: object): void;
}

type Enumeration = "Type" | "ConvertedType" | "FieldRepetitionType" | "Encoding" | "CompressionCodec" | "PageType";

const types = loadCommonJs<Record<string, new (fields?: object) => Struct>>(
  "parquetjs-lite/gen-nodejs/parquet_types.js",
);
const util = loadCommonJs<{ decodeThrift(target: object, bytes: Buffer): number }>("parquetjs-lite/lib/util.js");
const thrift = loadCommonJs<{ TCompactProtocol: new (transport: { write(bytes: Uint8Array): void }) => object }>(
  "parquetjs-lite/modules/thrift-lite/index.js",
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
  const value = struct<Shape>(name);
  return { value, length: util.decodeThrift(value, asBuffer(bytes)) };
}

/** The library's own transport keeps a Buffer for every byte, which for a large footer is gigabytes. */
export function writeStruct(value: Struct): Uint8Array {
  let bytes = new Uint8Array(64);
  let size = 0;
  function write(part: Uint8Array): void {
    if (size + part.length > bytes.length) bytes = Buffer.concat([bytes], 2 * (size + part.length));
    bytes.set(part, size);
    size += part.length;
  }
  value.write(new thrift.TCompactProtocol({ write }));
  return new Uint8Array(bytes.subarray(0, size));
}
