import { filterRows, takeRows } from "../../../columns/gather.js";
import { type Batch, bytesOf } from "../../../columns/types.js";
import { expectWithinFileLimits, type FileGroup, isEnoughToWrite } from "../../../dataset/writing/groups.js";
import { decodeGroups } from "../../../dataset/writing/merge-tasks.js";
import { splitByKey } from "../../../dataset/writing/partitions.js";
import { idRangeOf, newestRows } from "../../../dataset/writing/revisions.js";
import { encodeRowGroup } from "../../../formats/parquet/encode.js";
import type { GroupLocation } from "../../../formats/parquet/group-location.js";
import { filterFor, filtersByBox } from "../filter.js";
import type { TableOptions } from "../options.js";
import { ChangesetCollector } from "../reading/collector.js";
import type { ChangesetScanner } from "../reading/scanner.js";
import { creationTimes, hasPeriod, spanOf, type TimeSpan } from "../reading/seek/order.js";
import { revisionsOf } from "../revisions.js";
import { type EncodingOptions, type Layout, tableEncoding, tableFields, toPooledTable } from "../table.js";
import { fileRunsOf } from "./files.js";
import { versionsIn } from "./stale-rows.js";

/** One batch of records, as a row group for each file that gets some of them. Each id occurs only once. */
export interface EncodedBatch {
  groups: FileGroup[];
  /** The number of records that the filters excluded. */
  filtered: number;
  /** With `--since` or `--until`: the creation times of all records, including the excluded ones. */
  times?: TimeSpan;
  /** With a filter on the box: this batch's entries for the `VersionLog`. */
  versions?: BigInt64Array;
}

export function encodingCollector(options: TableOptions, scanner?: ChangesetScanner): ChangesetCollector<EncodedBatch> {
  return new ChangesetCollector({
    scanner,
    skipsInvalid: options.onError === "skip",
    shape: (records) => encodeBatch(records, options),
    isEnough: (batches) => isEnoughToWrite(batches.flatMap(({ groups }) => groups)),
  });
}

export function encodeBatch(records: Batch, options: TableOptions): EncodedBatch {
  const passes = filterFor(records, options);
  const kept = passes ? filterRows(records, passes) : records;
  return {
    groups: encodeByFile(kept, options, (rows) => toPooledTable(rows, options)),
    filtered: records.rows - kept.rows,
    times: hasPeriod(options) ? spanOf(creationTimes(records)) : undefined,
    versions: passes && filtersByBox(options) ? versionsIn(records, passes) : undefined,
  };
}

/** Sorts and re-encodes the rows of existing row groups. They may be in any order, and may repeat ids. */
export function encodeAgain({ groups, options }: { groups: GroupLocation[]; options: TableOptions }): EncodedBatch {
  const rows = decodeGroups({ groups, fields: tableFields(options) });
  return { groups: encodeByFile(rows, options), filtered: 0 };
}

export function encodeByFile(
  batch: Batch,
  options: Layout & EncodingOptions,
  shape = (rows: Batch) => rows,
): FileGroup[] {
  const newest = newestRows(batch, revisionsOf(batch));
  const sorted = newest ? takeRows(batch, newest) : batch;
  const byFile = splitByKey(sorted, fileRunsOf(sorted, options), (paths) =>
    expectWithinFileLimits(paths, options.idsPerFile),
  );
  return Array.from(byFile, ([path, rows]) => {
    const table = shape(rows);
    const group = encodeRowGroup(table, tableEncoding(options));
    return { ...group, path, ids: idRangeOf(rows), decodedBytes: bytesOf(table.columns) };
  });
}
