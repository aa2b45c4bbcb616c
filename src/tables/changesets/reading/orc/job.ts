// Converts one stripe of the osm-pds table of changesets to row groups.
import { OsmChangesetsError } from "../../../../base/errors.js";
import { formatCount } from "../../../../base/text.js";
import { filterRows } from "../../../../columns/gather.js";
import { withoutRepeatedKeys } from "../../../../columns/repeated-keys.js";
import {
  type Batch,
  type Column,
  column,
  columnNamed,
  emptyAsNull,
  isValid,
  viewOf,
} from "../../../../columns/types.js";
import { columnFromValues } from "../../../../columns/values.js";
import { idsOf } from "../../../../dataset/writing/revisions.js";
import type { Rejection } from "../../../../formats/xml/document.js";
import { doStripeJob, type StripeJob } from "../../../../pipeline/orc/job.js";
import type { InputResult } from "../../../../pipeline/slices/protocol.js";
import { MAX_BATCH_BYTES, RECORD_FIELDS } from "../../fields.js";
import type { TableOptions } from "../../options.js";
import { type EncodedBatch, encodeBatch } from "../../writing/encode.js";
import type { Batches } from "../collector.js";
import { addOccurrences, emptyNotes } from "../notes.js";
import { invalidRows } from "./validate.js";

export interface ChangesetStripeJob {
  job: StripeJob;
  options: TableOptions;
}

export function convertStripe({ job, options }: ChangesetStripeJob): Promise<number[]> {
  return doStripeJob(job, MAX_BATCH_BYTES / 2, function* (batches) {
    let { rowsBefore } = job;
    for (const batch of batches) {
      yield convertBatch(batch, job.label, rowsBefore, options);
      rowsBefore += batch.rows;
    }
  });
}

function convertBatch(
  batch: Batch,
  label: string,
  rowsBefore: number,
  options: TableOptions,
): InputResult<Batches<EncodedBatch>> {
  const invalid = invalidRows(batch);
  const rejections = [...invalid].map(([row, { problem, ...details }]): Rejection => {
    const changesetId = isValid(columnNamed(batch, "id"), row) ? String(idsOf(batch)[row]) : undefined;
    const located = `${problem}, in row ${formatCount(rowsBefore + row + 1)} of the ORC table`;
    return { ...details, code: "invalid-record", file: label, changesetId, problem: located, xml: "" };
  });
  if (rejections.length > 0 && options.onError !== "skip") {
    const { xml: _, ...details } = rejections[0];
    throw new OsmChangesetsError({ ...details, advice: "Pass --on-error skip to skip invalid rows." });
  }
  const valid = invalid.size === 0 ? batch : filterRows(batch, (row) => !invalid.has(row));

  const notes = emptyNotes();
  const { map: tags, rows: repeated } = withoutRepeatedKeys(columnNamed(valid, "tags"));
  if (repeated.length > 0)
    addOccurrences(notes.repeatedKeys, { count: repeated.length, first: String(idsOf(valid)[repeated[0]]) });
  return {
    output: { batches: valid.rows > 0 ? [encodeBatch(toRecords(valid, tags), options)] : [], notes },
    rejections,
    documents: [{ origin: { label, name: label }, records: batch.rows, paths: new Set() }],
  };
}

function toRecords(batch: Batch, tags: Column): Batch {
  const { rows } = batch;
  const columns = RECORD_FIELDS.map(({ name, type }) => {
    if (name === "tags") return emptyAsNull(tags);
    if (!batch.fields.some((field) => field.name === name)) return columnFromValues(type, new Array(rows).fill(null));
    const found = columnNamed(batch, name);
    return type.kind === "int32" ? lowHalves(found) : found;
  });
  return { rows, fields: RECORD_FIELDS, columns };
}

function lowHalves(wide: Column): Column {
  const [halves, values] = [viewOf(wide, Int32Array), new Int32Array(wide.length)];
  for (let row = 0; row < wide.length; row++) values[row] = halves[2 * row];
  return column(wide.length, { values, valid: wide.valid });
}
