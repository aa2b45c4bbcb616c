// The fields of a changeset record. table.ts selects and derives a dataset's columns from them.
import { type Field, field, listOfStructs, STRING_MAP } from "../../columns/types.js";

export const ATTRIBUTE_FIELDS: Field[] = [
  field("id", "int64", false),
  field("created_at", "timestamp_ms", false),
  field("closed_at", "timestamp_ms"),
  field("open", "boolean"),
  field("uid", "int64"),
  field("user", "string"),
  field("min_lat", "double"),
  field("min_lon", "double"),
  field("max_lat", "double"),
  field("max_lon", "double"),
  field("num_changes", "int32"),
  field("comments_count", "int32"),
];

export const COMMENT_ATTRIBUTE_FIELDS: Field[] = [
  field("id", "int64"),
  field("date", "timestamp_ms"),
  field("uid", "int64"),
  field("user", "string"),
];

export const COMMENT_TEXT_FIELD = field("text", "string");
export const COMMENT_FIELDS = [...COMMENT_ATTRIBUTE_FIELDS, COMMENT_TEXT_FIELD];

export const TAGS_FIELD = field("tags", STRING_MAP);

export const RECORD_FIELDS: Field[] = [
  ...ATTRIBUTE_FIELDS,
  TAGS_FIELD,
  field("discussion", listOfStructs(COMMENT_FIELDS)),
];

/** The API's name for `num_changes`. */
export const CHANGES_ALIAS = "changes_count";

/** A batch of records is encoded when it takes about this much memory. */
export const MAX_BATCH_BYTES = 32 * 1024 * 1024;
