// Applies the current rules to stored rows, in a worker. The rules read only tags and boxes, which every dataset has.
import { takeRows } from "../../../columns/gather.js";
import { type Batch, columnNamed } from "../../../columns/types.js";
import type { SortedGroup } from "../../../dataset/writing/groups.js";
import { idRangeOf } from "../../../dataset/writing/revisions.js";
import { decodeRowGroup } from "../../../formats/parquet/decode.js";
import { encodeRowGroup } from "../../../formats/parquet/encode.js";
import {
  type GroupLocation,
  GroupReader,
  locateInMemory,
  replaceColumns,
} from "../../../formats/parquet/group-location.js";
import { filterFor } from "../filter.js";
import type { TableOptions } from "../options.js";
import { pooledMap, tableEncoding, tableFields } from "../table.js";
import { derivedColumns } from "./columns.js";
import { derivedFields } from "./rules.js";

const INPUT_COLUMNS = ["id", "created_at", "min_lon", "min_lat", "max_lon", "max_lat", "tags"];

/**
 * Returns the row group with its values derived again, or undefined if none of its rows passes the filters any more.
 */
export function deriveGroup(job: { group: GroupLocation; options: TableOptions }): SortedGroup | undefined {
  const { group, options } = job;
  const { derive = [] } = options;
  const storedFields = tableFields({ ...options, derive: [] });
  const derivedFrom = (rows: Batch): Batch["columns"] =>
    derivedColumns(rows, pooledMap(columnNamed(rows, "tags")), derive);
  const encoding = tableEncoding(options);

  const inputs = decodeRowGroup(
    group,
    storedFields.filter(({ name }) => INPUT_COLUMNS.includes(name)),
  );
  const kept = [...Array(group.rows).keys()].filter(filterFor(inputs, options) ?? (() => true));
  if (kept.length === 0) return undefined;
  if (kept.length < group.rows) {
    const rows = takeRows(decodeRowGroup(group, storedFields), kept);
    const table = { rows: rows.rows, fields: tableFields(options), columns: [...rows.columns, ...derivedFrom(rows)] };
    return { ...encodeRowGroup(table, encoding), ids: idRangeOf(rows) };
  }

  // All rows stay, so the other columns are copied as bytes.
  const patch =
    derive.length > 0 &&
    encodeRowGroup({ rows: group.rows, fields: derivedFields(derive), columns: derivedFrom(inputs) }, encoding);
  const { rows, footer, chunks } = patch ? replaceColumns(group, locateInMemory(patch)) : group;
  return { rows, footer, data: new GroupReader().read(chunks), ids: idRangeOf(inputs) };
}
