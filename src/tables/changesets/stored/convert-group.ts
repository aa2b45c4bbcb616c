// Converts one stored row group to other options, in a worker.
import type { FileGroup } from "../../../dataset/writing/groups.js";
import { idRangeOf } from "../../../dataset/writing/revisions.js";
import { decodeRowGroup } from "../../../formats/parquet/decode.js";
import { encodeRowGroup } from "../../../formats/parquet/encode.js";
import {
  type GroupLocation,
  GroupReader,
  joinColumns,
  locateInMemory,
} from "../../../formats/parquet/group-location.js";
import { ATTRIBUTE_FIELDS, TAGS_FIELD } from "../fields.js";
import { FILTER_COLUMNS, filterFor } from "../filter.js";
import type { TableOptions } from "../options.js";
import {
  type ComputedColumns,
  computedFields,
  recordFields,
  tableEncoding,
  tableFields,
  toPooledTable,
} from "../table.js";
import { encodeByFile } from "../writing/encode.js";
import { fileRunsOf } from "../writing/files.js";

export interface GroupJob {
  group: GroupLocation;
  options: TableOptions;
  /** The columns to add. Present only if all the others can be copied as bytes. */
  added?: ComputedColumns;
}

const KEY_FIELDS = ATTRIBUTE_FIELDS.filter(({ name }) => name === "id" || FILTER_COLUMNS.includes(name));
/** An estimate of the memory that a decoded row needs, apart from the bytes of its pages. */
const ROW_BYTES = 400;

/** Returns a row group for each file that gets some of the rows. */
export function convertGroup({ group, options, added }: GroupJob): FileGroup[] {
  const keys = decodeRowGroup(group, KEY_FIELDS);
  const passes = filterFor(keys, options);
  const kept = passes && [...Array(group.rows).keys()].filter(passes);
  if (kept?.length === 0 || group.rows === 0) return [];
  const isWhole = !kept || kept.length === group.rows;
  const { key: path, end } = fileRunsOf(keys, options)(0);
  if (!added || !isWhole || end < group.rows) {
    const records = decodeRowGroup(group, recordFields(options), isWhole ? undefined : kept);
    return encodeByFile(records, options, (rows) => toPooledTable(rows, options));
  }

  const [fields, sources] = [computedFields(added), [group]];
  if (fields.length > 0) {
    const [tags] = decodeRowGroup(group, [TAGS_FIELD], undefined, true).columns;
    const records = { rows: group.rows, fields: [...keys.fields, TAGS_FIELD], columns: [...keys.columns, tags] };
    const patch = toPooledTable(records, { ...options, ...added }, fields);
    sources.unshift(locateInMemory(encodeRowGroup(patch, tableEncoding(options))));
  }
  const { rows, footer, chunks } = joinColumns(tableFields(options), sources);
  const data = new GroupReader().read(chunks);
  return [{ rows, footer, data, path, ids: idRangeOf(keys), decodedBytes: data.length + rows * ROW_BYTES }];
}
