import { z } from "zod";
import { GEOMETRY_FIELDS } from "../../columns/geometry.js";
import { type Field, field, listOfStructs, STRING_MAP } from "../../columns/types.js";
import {
  COMPRESSION_OPTIONS,
  checkCompressionLevel,
  withoutDefaultLevel,
} from "../../formats/parquet/compression-options.js";
import type { Encoding } from "../../formats/parquet/encoding.js";

/** In the order of PBF's numbers for a member's type. */
export const ELEMENT_TYPES = ["node", "way", "relation"] as const;
export type ElementType = (typeof ELEMENT_TYPES)[number];

/** The names and order of the osm-pds planet table. */
export const STORED_FIELDS: Field[] = [
  field("id", "int64", false),
  field("tags", STRING_MAP, false),
  field("lat", "double"),
  field("lon", "double"),
  field("nds", listOfStructs([field("ref", "int64")]), false),
  field("members", listOfStructs([field("type", "string"), field("ref", "int64"), field("role", "string")]), false),
  field("changeset", "int64"),
  field("timestamp", "timestamp_ms"),
  field("uid", "int64"),
  field("user", "string"),
  field("version", "int64"),
  field("visible", "boolean", false),
];

export const TYPE_FIELD = field("type", "string", false);

function someOf<Name extends string>(names: readonly Name[]) {
  const expected = `expected some of ${names.join(", ")}`;
  const chosen = z
    .array(z.enum(names, { error: ({ input }) => `there is no "${input}"; ${expected}` }))
    .min(1, expected);
  return chosen.transform((given) => names.filter((name) => given.includes(name)));
}

export const elementOptionsSchema = z
  .object({
    ...COMPRESSION_OPTIONS,
    types: someOf(ELEMENT_TYPES).default([...ELEMENT_TYPES]),
    columns: someOf([TYPE_FIELD, ...STORED_FIELDS, ...GEOMETRY_FIELDS].map(({ name }) => name)).optional(),
    keepUser: z.boolean().default(false),
    geometry: z.boolean().default(false),
  })
  .superRefine(checkCompressionLevel)
  .overwrite(withoutDefaultLevel)
  .refine(({ columns, keepUser }) => keepUser || !columns?.includes("user"), {
    path: ["columns"],
    error: "user needs --keep-user",
  })
  .refine(({ columns, geometry }) => geometry || !GEOMETRY_FIELDS.some(({ name }) => columns?.includes(name)), {
    path: ["columns"],
    error: "geometry and bbox need --geometry",
  })
  .refine(({ columns, geometry }) => geometry || columns?.join() !== "type", {
    path: ["columns"],
    error: "type is stored only in the folder names; name another column too",
  });

export type ElementOptions = z.output<typeof elementOptionsSchema>;

export function elementFields({ columns, keepUser, geometry }: ElementOptions): Field[] {
  const isWanted = ({ name }: Field): boolean => (name === "user" ? keepUser : (columns?.includes(name) ?? true));
  return [...STORED_FIELDS.filter(isWanted), ...(geometry ? GEOMETRY_FIELDS : [])];
}

export function elementEncoding({ compression, compressionLevel }: ElementOptions): Encoding {
  return {
    compression,
    compressionLevel,
    delta: ["id", "nds"],
    plain: ["geometry"],
    coordinates: ["lat", "lon", "bbox"],
  };
}
