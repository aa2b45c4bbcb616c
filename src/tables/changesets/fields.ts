// The fields of a changeset record. table.ts selects and derives a dataset's columns from them.
import { type Field, field, listOfStructs, STRING_MAP } from "../../columns/types.js";
import type { Changeset, ChangesetComment } from "./api-types.js";

/** An XML attribute and its column. Both engines, the ORC reader and the table follow from these entries. */
export interface Attribute<Name = string> {
  name: Name;
  kind: "string" | "int64" | "int32" | "double" | "timestamp_ms" | "boolean";
  isRequired?: boolean;
  /** The name that the API uses, if it differs from the dump's. */
  alias?: string;
}

export const ATTRIBUTES: Attribute<keyof Changeset>[] = [
  { name: "id", kind: "int64", isRequired: true },
  { name: "created_at", kind: "timestamp_ms", isRequired: true },
  { name: "closed_at", kind: "timestamp_ms" },
  { name: "open", kind: "boolean" },
  { name: "uid", kind: "int64" },
  { name: "user", kind: "string" },
  { name: "min_lat", kind: "double" },
  { name: "min_lon", kind: "double" },
  { name: "max_lat", kind: "double" },
  { name: "max_lon", kind: "double" },
  { name: "num_changes", kind: "int32", alias: "changes_count" },
  { name: "comments_count", kind: "int32" },
];

export const COMMENT_ATTRIBUTES: Attribute<keyof ChangesetComment>[] = [
  { name: "id", kind: "int64" },
  { name: "date", kind: "timestamp_ms" },
  { name: "uid", kind: "int64" },
  { name: "user", kind: "string" },
];

const fieldOf = ({ name, kind, isRequired }: Attribute): Field => field(name, kind, !isRequired);

export const ATTRIBUTE_FIELDS = ATTRIBUTES.map(fieldOf);
export const COMMENT_FIELDS = [...COMMENT_ATTRIBUTES.map(fieldOf), field("text", "string")];
export const TAGS_FIELD = field("tags", STRING_MAP);

export const RECORD_FIELDS: Field[] = [
  ...ATTRIBUTE_FIELDS,
  TAGS_FIELD,
  field("discussion", listOfStructs(COMMENT_FIELDS)),
];

/** A batch of records is encoded when it takes about this much memory. */
export const MAX_BATCH_BYTES = 32 * 1024 * 1024;
