// The changeset table: which columns and partitions the options select, and how records become its rows.
import { failure } from "../../base/errors.js";
import { GEOMETRY_FIELDS, GeometryBuilder } from "../../columns/geometry.js";
import { expandPooled, lookUpKeys, type PooledMap } from "../../columns/pooled.js";
import { type Batch, type Column, columnNamed, type Field, field, listOfStructs } from "../../columns/types.js";
import type { Encoding } from "../../formats/parquet/encoding.js";
import { pooled } from "../../formats/parquet/pooling.js";
import { boxesOf, geometryOfBox } from "./boxes.js";
import { derivedColumns } from "./derived/columns.js";
import { derivedFields } from "./derived/rules.js";
import { ATTRIBUTE_FIELDS, COMMENT_FIELDS, TAGS_FIELD } from "./fields.js";
import type { TableOptions } from "./options.js";

type ColumnOptions = Pick<TableOptions, "keepUser" | "discussions" | "tagColumns" | "geometry" | "derive">;

export function tableFields({ keepUser, discussions, tagColumns, geometry, derive }: ColumnOptions): Field[] {
  const isKept = ({ name }: Field): boolean => keepUser || name !== "user";
  return [
    ...ATTRIBUTE_FIELDS.filter(isKept),
    TAGS_FIELD,
    ...tagColumns.map((name) => field(name, "string")),
    ...(discussions ? [field("discussion", listOfStructs(COMMENT_FIELDS.filter(isKept)))] : []),
    ...(geometry ? GEOMETRY_FIELDS : []),
    ...derivedFields(derive),
  ];
}

export function partitionFields({ partitionBy }: TableOptions): Field[] {
  const names = { none: [], year: ["opened_year"], month: ["opened_year", "opened_month"] }[partitionBy];
  return names.map((name) => field(name, "int32", false));
}

/** Column names are case-insensitive in Spark and DuckDB. */
export function checkColumnNames(options: TableOptions): void {
  const seen = new Map<string, string>();
  for (const { name } of [...partitionFields(options), ...tableFields(options)]) {
    const other = seen.get(name.toLowerCase());
    if (other !== undefined) {
      throw failure(
        "usage",
        `--tag-columns: "${name}" clashes with the column "${other}"`,
        "Remove it from the list. Its value is still in the tags column.",
      );
    }
    seen.set(name.toLowerCase(), name);
  }
}

export function tableEncoding({ compression, compressionLevel, geometry }: TableOptions): Encoding {
  return {
    compression,
    compressionLevel,
    delta: ["id", "created_at", "closed_at"],
    plain: ["min_lat", "min_lon", "max_lat", "max_lon", ...(geometry ? ["geometry", "bbox"] : [])],
  };
}

/** Turns a batch of `RECORD_FIELDS` into one of `tableFields`. */
export function toTable(records: Batch, options: ColumnOptions): Batch {
  const table = toPooledTable(records, options);
  return { ...table, columns: table.columns.map(expandPooled) };
}

/** Like `toTable`, but for the encoder: the tags, and the columns made from them, stay pooled. */
export function toPooledTable(records: Batch, options: ColumnOptions): Batch {
  const keptOf = (fields: Field[], columns: Column[]): Column[] =>
    columns.filter((_, index) => options.keepUser || fields[index].name !== "user");
  const flatTags = columnNamed(records, "tags");
  const tags = options.tagColumns.length > 0 || options.derive ? pooledMap(flatTags) : undefined;
  const discussion = columnNamed(records, "discussion");
  const [comments] = discussion.children;
  const columns = [
    ...keptOf(ATTRIBUTE_FIELDS, records.columns.slice(0, ATTRIBUTE_FIELDS.length)),
    ...(tags ? [tags, ...lookUpKeys(tags, options.tagColumns)] : [flatTags]),
    ...(options.discussions
      ? [{ ...discussion, children: [{ ...comments, children: keptOf(COMMENT_FIELDS, comments.children) }] }]
      : []),
    ...(options.geometry ? boxGeometries(records) : []),
    ...(tags && options.derive ? derivedColumns(records, tags, options.derive) : []),
  ];
  return { rows: records.rows, fields: tableFields(options), columns };
}

export function pooledMap(map: Column): PooledMap {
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
