// The changeset table: which columns and partitions the options select, and how records become its rows.
import { failure } from "../../base/errors.js";
import { GEOMETRY_FIELDS, GeometryBuilder } from "../../columns/geometry.js";
import { expandPooled, lookUpKeys, type PooledMap } from "../../columns/pooled.js";
import { type Batch, type Column, columnNamed, type Field, field, listOfStructs } from "../../columns/types.js";
import type { Encoding } from "../../formats/parquet/encoding.js";
import { pooled } from "../../formats/parquet/pooling.js";
import { boxesOf, geometryOfBox } from "./boxes.js";
import { derivedColumns, tagsReadBy } from "./derived/columns.js";
import { RULES } from "./derived/rules.js";
import { ATTRIBUTE_FIELDS, COMMENT_FIELDS, TAGS_FIELD } from "./fields.js";
import type { TableOptions } from "./options.js";

export type KeptValues = Pick<TableOptions, "keepUser" | "discussions">;
export type ComputedColumns = Pick<TableOptions, "tagColumns" | "geometry" | "derive">;
export type ColumnOptions = KeptValues & ComputedColumns;
export type Layout = Pick<TableOptions, "partitionBy" | "idsPerFile">;
export type EncodingOptions = Pick<TableOptions, "compression" | "compressionLevel" | "geometry">;

export function tableFields(options: ColumnOptions): Field[] {
  const [own, computed] = [recordFields(options), computedFields(options)];
  // The tag columns come between the tags and the discussion.
  const tagColumns = computed.splice(0, options.tagColumns.length);
  return [...own.toSpliced(own.indexOf(TAGS_FIELD) + 1, 0, ...tagColumns), ...computed];
}

/** The columns whose values come from the input. */
export function recordFields({ keepUser, discussions }: KeptValues): Field[] {
  const isKept = ({ name }: Field): boolean => keepUser || name !== "user";
  const discussion = field("discussion", listOfStructs(COMMENT_FIELDS.filter(isKept)));
  return [...ATTRIBUTE_FIELDS.filter(isKept), TAGS_FIELD, ...(discussions ? [discussion] : [])];
}

/** The columns that are computed from the tags and the box. */
export function computedFields({ tagColumns, geometry, derive = [] }: ComputedColumns): Field[] {
  return [
    ...tagColumns.map((name) => field(name, "string")),
    ...(geometry ? GEOMETRY_FIELDS : []),
    ...derive.flatMap((name) => RULES[name].fields),
  ];
}

export function partitionFields({ partitionBy }: Layout): Field[] {
  const names = { none: [], year: ["opened_year"], month: ["opened_year", "opened_month"] }[partitionBy];
  return names.map((name) => field(name, "int32", false));
}

/** Column names are case-insensitive in Spark and DuckDB. */
export function checkColumnNames(options: ColumnOptions & Layout): void {
  const seen = new Map<string, string>();
  for (const { name } of [...partitionFields(options), ...tableFields(options)]) {
    const other = seen.get(name.toLowerCase());
    if (other !== undefined) {
      const advice = "Remove it from the list. Its value is still in the tags column.";
      throw failure("usage", `--tag-columns: "${name}" clashes with the column "${other}"`, advice);
    }
    seen.set(name.toLowerCase(), name);
  }
}

export function tableEncoding({ compression, compressionLevel, geometry }: EncodingOptions): Encoding {
  return {
    compression,
    compressionLevel,
    delta: ["id", "created_at", "closed_at"],
    plain: ["min_lat", "min_lon", "max_lat", "max_lon", ...(geometry ? ["geometry", "bbox"] : [])],
  };
}

/** Turns a batch of `RECORD_FIELDS` or `recordFields` into one of `tableFields`. */
export function toTable(records: Batch, options: ColumnOptions): Batch {
  const table = toPooledTable(records, options);
  return { ...table, columns: table.columns.map(expandPooled) };
}

/** Like `toTable`, but for the encoder: the tags, and the columns made from them, stay pooled. */
export function toPooledTable(records: Batch, options: ColumnOptions, fields = tableFields(options)): Batch {
  const columns = new Map(records.fields.map(({ name }, index) => [name, records.columns[index]]));
  const { tagColumns, derive = [] } = options;
  const keys = [...tagColumns, ...tagsReadBy(derive)];
  const tags = keys.length > 0 || options.derive ? pooledMap(columnNamed(records, "tags")) : undefined;
  const found = tags ? lookUpKeys(tags, keys) : [];
  const computed = [
    ...found.slice(0, tagColumns.length),
    ...(options.geometry ? boxGeometries(records) : []),
    ...derivedColumns(records, found.slice(tagColumns.length), derive),
  ];
  const discussion = columns.get("discussion");
  if (discussion && !options.keepUser) columns.set("discussion", withoutUsers(discussion));
  if (tags) columns.set("tags", tags);
  for (const [index, { name }] of computedFields(options).entries()) columns.set(name, computed[index]);
  return { rows: records.rows, fields, columns: fields.map(({ name }) => columns.get(name) as Column) };
}

function withoutUsers(discussion: Column): Column {
  const [comments] = discussion.children;
  // Stored rows are decoded without them already.
  if (comments.children.length < COMMENT_FIELDS.length) return discussion;
  const children = comments.children.filter((_, index) => COMMENT_FIELDS[index].name !== "user");
  return { ...discussion, children: [{ ...comments, children }] };
}

function pooledMap(map: Column): PooledMap {
  return { ...map, children: [pooled(map.children[0]), pooled(map.children[1])] };
}

function boxGeometries(records: Batch): Column[] {
  const { has, minLon, minLat, maxLon, maxLat } = boxesOf(records);
  const builder = new GeometryBuilder(records.rows, records.rows * 5);
  for (let row = 0; row < records.rows; row++) {
    const box = has(row) && geometryOfBox(minLon[row], minLat[row], maxLon[row], maxLat[row]);
    if (box) builder.add(box.type, box.coordinates);
    else builder.addNull();
  }
  return builder.finish();
}
