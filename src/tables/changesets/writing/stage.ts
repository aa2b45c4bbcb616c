import { plural } from "../../../base/text.js";
import type { Output, StagedTable } from "../../../pipeline/run.js";
import type { InputResult } from "../../../pipeline/slices/protocol.js";
import { formatVersionFor, type TableOptions } from "../options.js";
import type { ChangesetPool } from "../pool.js";
import type { Batches } from "../reading/collector.js";
import { addNotes, emptyNotes, noteDocument, warningsFor } from "../reading/notes.js";
import { partitionFields, tableFields } from "../table.js";
import { attributionOf, creditOf } from "./attribution.js";
import type { EncodedBatch } from "./encode.js";
import { ChangesetWriter } from "./writer.js";

export type ChangesetResult = InputResult<Batches<EncodedBatch>>;

/** Writes the batches that an engine has read to staged files, and collects the warnings. */
export async function stageChangesets(
  results: AsyncIterable<ChangesetResult> | ChangesetResult[],
  { transaction, rejections, meter }: Output,
  pool: ChangesetPool,
  options: TableOptions,
): Promise<StagedTable> {
  const writer = new ChangesetWriter(transaction, pool, options);
  const notes = emptyNotes();
  const timestamps: string[] = [];
  const credits = new Set<string>();
  let [records, filtered] = [0, 0];
  for await (const { output, documents, ...result } of results) {
    if (output) addNotes(notes, output.notes);
    for (const batch of output?.batches ?? []) {
      await writer.append(batch);
      meter.addRows(rowsIn([batch]));
      filtered += batch.filtered;
    }
    await rejections.append(result.rejections);
    for (const document of documents) {
      const timestamp = noteDocument(notes, document);
      if (timestamp) timestamps.push(timestamp);
      const credit = creditOf(document.rootAttributes);
      if (credit) credits.add(credit);
      records += document.records;
    }
  }

  const files = await writer.finish();
  const warnings = warningsFor(notes);
  if (notes.comments > 0 && !options.discussions) {
    warnings.push(`the input has discussions (${plural(notes.comments, "comment")}); pass --discussions to keep them`);
  }
  if (options.discussions && notes.countsComments && notes.comments === 0)
    warnings.push("the input has no discussions, so --discussions kept none; discussions-latest.osm.bz2 has them");
  const repeats = records - filtered - rejections.count - files.reduce((sum, { entry }) => sum + entry.rows, 0);
  if (repeats > 0) warnings.push(`${plural(repeats, "record")} repeated an id; the newest of each id was kept`);
  const [timestamp, ...later] = [...new Set(timestamps)].sort((a, b) => Date.parse(a) - Date.parse(b));
  return {
    files,
    warnings,
    records,
    // `update` starts from this time. The earliest is used, because a later input may contain only a few changesets.
    timestamp,
    latestTimestamp: later.at(-1),
    ...describeTable(options),
    attribution: attributionOf(credits),
  };
}

export function describeTable(options: TableOptions) {
  return {
    formatVersion: formatVersionFor(options),
    columns: tableFields(options),
    partitionColumns: partitionFields(options),
  };
}

export function rowsIn(batches: readonly EncodedBatch[]): number {
  return batches.flatMap(({ groups }) => groups).reduce((sum, { rows }) => sum + rows, 0);
}
