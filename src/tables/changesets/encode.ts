import { takeRows } from "../../columns/gather.js";
import type { Batch } from "../../columns/types.js";
import { type IdRange, isEnoughToHandOn, type PartitionGroup } from "../../dataset/groups.js";
import { splitByPartition } from "../../dataset/partitions.js";
import { idRangeOf, newestRows } from "../../dataset/revisions.js";
import { encodeRowGroup } from "../../formats/parquet/encode.js";
import { ChangesetCollector } from "./collector.js";
import { filterFor } from "./filter.js";
import type { TableOptions } from "./options.js";
import { revisionsOf } from "./revisions.js";
import type { ChangesetScanner } from "./scanner.js";
import { partitionerFor, tableEncoding, toTable } from "./table.js";

/** One batch of records: a row group for each partition that it touches. No id is in it twice. */
export interface EncodedBatch {
  groups: (PartitionGroup & { ids: IdRange })[];
  /** Records that the filters left out. */
  filtered: number;
}

export function encodingCollector(options: TableOptions, scanner?: ChangesetScanner): ChangesetCollector<EncodedBatch> {
  return new ChangesetCollector({
    scanner,
    skipsInvalid: options.onError === "skip",
    shape: (records) => encodeBatch(records, options),
    isEnough: (batches) => isEnoughToHandOn(batches.flatMap(({ groups }) => groups)),
  });
}

export function encodeBatch(records: Batch, options: TableOptions): EncodedBatch {
  const passes = filterFor(records, options);
  const kept = passes ? takeRows(records, [...Array(records.rows).keys()].filter(passes)) : records;
  const newest = newestRows(kept, revisionsOf(kept));
  const sorted = newest ? takeRows(kept, newest) : kept;
  const groups: EncodedBatch["groups"] = [];
  for (const [partition, batch] of splitByPartition(sorted, partitionerFor(sorted, options))) {
    groups.push({
      ...encodeRowGroup(toTable(batch, options), tableEncoding(options)),
      partition,
      ids: idRangeOf(batch),
    });
  }
  return { groups, filtered: records.rows - kept.rows };
}
