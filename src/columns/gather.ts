// Filtering, sorting, splitting and merging are all one operation: copying runs of rows.
import {
  type Batch,
  type Column,
  childTypes,
  column,
  type DataType,
  hasOffsets,
  validityOf,
  widthOf,
} from "./types.js";

/** The rows `start` up to `end` of one of several sources. */
export interface Run {
  source: number;
  start: number;
  end: number;
}

/** Adds rows to a list of runs, extending the last run if possible. */
export function addRun(runs: Run[], source: number, start: number, end = start + 1): void {
  const last = runs[runs.length - 1];
  if (last?.source === source && last.end === start) last.end = end;
  else if (start < end) runs.push({ source, start, end });
}

/** The sources have the same fields. The result may be one of them. */
export function gather(sources: readonly Batch[], runs: readonly Run[]): Batch {
  if (runs.length === 1 && countRows(runs) === sources[runs[0].source].rows) return sources[runs[0].source];
  return copyRuns(sources, runs);
}

function copyRuns(sources: readonly Batch[], runs: readonly Run[]): Batch {
  const { fields } = sources[0];
  const columnsAt = (index: number): Column[] => sources.map(({ columns }) => columns[index]);
  const columns = fields.map(({ type }, index) => gatherColumn(type, columnsAt(index), runs));
  return { rows: countRows(runs), fields, columns };
}

/** The rows `start` up to `end`, without a copy of their values. */
export function viewOfRows({ fields, columns }: Batch, start: number, end: number): Batch {
  const views = fields.map(({ type }, index) => viewOfColumn(type, columns[index], start, end));
  return { rows: end - start, fields, columns: views };
}

function viewOfColumn(type: DataType, source: Column, start: number, end: number): Column {
  const [from, to] = hasOffsets(type) ? [source.offsets[start], source.offsets[end]] : [start, end];
  const width = widthOf(type) || 1;
  const offsets =
    from === 0 || !hasOffsets(type)
      ? source.offsets.subarray(start, end + 1)
      : gatherOffsets([source], [{ source: 0, start, end }], end - start).offsets;
  return column(end - start, {
    valid: source.valid?.subarray(start, end),
    values: source.values.subarray(from * width, to * width),
    offsets,
    children: childTypes(type).map((child, index) => viewOfColumn(child, source.children[index], from, to)),
  });
}

export function filterRows(batch: Batch, isKept: (row: number) => boolean): Batch {
  return takeRows(batch, [...Array(batch.rows).keys()].filter(isKept));
}

export function takeRows(batch: Batch, rows: Iterable<number>): Batch {
  const runs: Run[] = [];
  for (const row of rows) addRun(runs, 0, row);
  return gather([batch], runs);
}

export function concatenate(batches: readonly Batch[]): Batch {
  const runs = batches.map(({ rows }, source) => ({ source, start: 0, end: rows }));
  return gather(batches, runs);
}

/** A batch that shares no memory with `batch`. */
export function copyOf(batch: Batch): Batch {
  return copyRuns([batch], [{ source: 0, start: 0, end: batch.rows }]);
}

function gatherColumn(type: DataType, sources: readonly Column[], runs: readonly Run[]): Column {
  const length = countRows(runs);
  const hasNulls = sources.some((each) => each.valid);
  const valid = hasNulls ? copyBytes(sources.map(validityOf), runs, 1) : undefined;
  const { offsets, inner } = hasOffsets(type)
    ? gatherOffsets(sources, runs, length)
    : { offsets: undefined, inner: runs };
  const childrenAt = (index: number): Column[] => sources.map(({ children }) => children[index]);
  const children = childTypes(type).map((child, index) => gatherColumn(child, childrenAt(index), inner));
  if (children.length > 0) return column(length, { valid, offsets, children });
  const values = sources.map((each) => each.values);
  return column(length, { valid, offsets, values: copyBytes(values, inner, widthOf(type) || 1) });
}

/** Returns the new offsets, and the runs of bytes or elements that they point into. */
function gatherOffsets(
  sources: readonly Column[],
  runs: readonly Run[],
  length: number,
): { offsets: Int32Array; inner: Run[] } {
  const offsets = new Int32Array(length + 1);
  const inner: Run[] = [];
  let row = 0;
  for (const { source, start, end } of runs) {
    const from = sources[source].offsets;
    appendOffsets(from, start, end, offsets, row);
    row += end - start;
    if (start < end) addRun(inner, source, from[start], from[end]);
  }
  return { offsets, inner };
}

/** This is a separate function, so that V8 optimises this loop and not all of its caller. */
function appendOffsets(from: Int32Array, start: number, end: number, offsets: Int32Array, row: number): void {
  const shift = offsets[row] - from[start];
  for (let at = start + 1, to = row + 1; at <= end; at++, to++) offsets[to] = from[at] + shift;
}

/** Below this size, a loop is quicker than making a view to copy from. */
const SHORT_RUN_BYTES = 32;

function copyBytes(sources: readonly Uint8Array[], runs: readonly Run[], width: number): Uint8Array {
  const bytes = new Uint8Array(countRows(runs) * width);
  let at = 0;
  for (const { source, start, end } of runs) {
    const from = sources[source];
    const size = (end - start) * width;
    if (size > SHORT_RUN_BYTES) bytes.set(from.subarray(start * width, end * width), at);
    else for (let index = 0; index < size; index++) bytes[at + index] = from[start * width + index];
    at += size;
  }
  return bytes;
}

function countRows(runs: readonly Run[]): number {
  return runs.reduce((sum, { start, end }) => sum + end - start, 0);
}
