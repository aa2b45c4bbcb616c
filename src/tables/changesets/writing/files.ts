// Decides which file a changeset belongs in. That depends only on the row itself, so even a mix of old and new files
// never has an id twice.
import { type Batch, columnNamed, viewOf } from "../../../columns/types.js";
import { dataFilePath, partOfId } from "../../../dataset/layout.js";
import { idsOf } from "../../../dataset/writing/revisions.js";
import type { Layout } from "../table.js";

/** Both ends are included. */
interface Span {
  min: bigint;
  max: bigint;
}

/** A file, with ids and creation times that are known to belong in it. */
interface TargetFile {
  partition: string;
  path: string;
  ids: Span;
  times: Span;
}

const EVERY_VALUE: Span = { min: -(2n ** 63n), max: 2n ** 63n - 1n };

/** The returned function finds a row's path, and the end of the run of rows with the same path. */
export function fileRunsOf(batch: Batch, options: Layout): (row: number) => { key: string; end: number } {
  const [ids, times] = [idsOf(batch), creationTimesOf(batch)];
  const targetOf = targetFinderFor(batch, options);
  return (row) => {
    const target = targetOf(row);
    return { key: target.path, end: firstOutside(target, ids, times, row + 1) };
  };
}

/** The returned function finds a row's file. */
export function targetFinderFor(batch: Batch, { partitionBy, idsPerFile }: Layout): (row: number) => TargetFile {
  const [ids, times] = [idsOf(batch), creationTimesOf(batch)];
  // Neighbouring rows are nearly always in the same file, so the date arithmetic is rarely needed.
  let last: TargetFile | undefined;
  return (row) => {
    if (last && isWithin(ids[row], last.ids) && isWithin(times[row], last.times)) return last;
    const { partition, span } = partitionAt(times[row], partitionBy);
    const { part, span: idSpan } = partAt(ids[row], idsPerFile);
    last = { partition, path: dataFilePath(partition, part, "parquet"), ids: idSpan, times: span };
    return last;
  };
}

function partitionAt(time: bigint, partitionBy: Layout["partitionBy"]): { partition: string; span: Span } {
  if (partitionBy === "none") return { partition: "", span: EVERY_VALUE };
  const date = new Date(Number(time));
  const [month, months] = partitionBy === "month" ? [date.getUTCMonth(), 1] : [0, 12];
  const partition = `opened_year=${date.getUTCFullYear()}${partitionBy === "month" ? `/opened_month=${month + 1}` : ""}`;
  date.setUTCHours(0, 0, 0, 0);
  const min = BigInt(date.setUTCMonth(month, 1));
  return { partition, span: { min, max: BigInt(date.setUTCMonth(month + months)) - 1n } };
}

function partAt(id: bigint, idsPerFile?: number): { part: bigint; span: Span } {
  if (idsPerFile === undefined) return { part: 0n, span: EVERY_VALUE };
  const width = BigInt(idsPerFile);
  const part = partOfId(id, width);
  return { part, span: { min: part * width, max: (part + 1n) * width - 1n } };
}

function firstOutside(target: TargetFile, ids: BigInt64Array, times: BigInt64Array, from: number): number {
  let row = from;
  while (row < ids.length && isWithin(ids[row], target.ids) && isWithin(times[row], target.times)) row++;
  return row;
}

function isWithin(value: bigint, { min, max }: Span): boolean {
  return min <= value && value <= max;
}

function creationTimesOf(batch: Batch): BigInt64Array {
  return viewOf(columnNamed(batch, "created_at"), BigInt64Array);
}
