// Rows of the osm-pds planet table, checked and put in the form that the encoder takes.
import { failure } from "../../../base/errors.js";
import { abbreviate, formatCount } from "../../../base/text.js";
import { gather, type Run } from "../../../columns/gather.js";
import { withoutRepeatedKeys } from "../../../columns/repeated-keys.js";
import { type Batch, type Column, column, columnNamed, type Field, viewOf } from "../../../columns/types.js";
import { columnFromValues, valueAt } from "../../../columns/values.js";
import { ELEMENT_TYPES, type ElementType, TYPE_FIELD } from "../options.js";
import type { Pass } from "../passes.js";
import { batchFields, typeNumbers, typesRead, UNKNOWN_TYPE } from "./fields.js";

/** The rows of each type that the pass reads. */
export function* splitByType(batch: Batch, pass: Pass, rowsBefore: number): Generator<[ElementType, Batch]> {
  const types = typeNumbers(columnNamed(batch, "type"));
  checkRows(batch, types, rowsBefore);
  if (pass.options.geometry) expectNoHistory(batch, types);
  for (const type of typesRead(pass)) {
    const runs = runsOf(types, ELEMENT_TYPES.indexOf(type));
    if (runs.length > 0) yield [type, gather([batch], runs)];
  }
}

export function toElements(batch: Batch, pass: Pass): { elements: Batch; repeatedKeys: number } {
  const fields = batchFields(pass);
  let repeatedKeys = 0;
  const columns = fields.map((field) => {
    const found = find(batch, field.name) ?? nulls(field, batch.rows);
    if (field.nullable) return found;
    if (field.name === "visible") return nullAsTrue(found);
    // A null list or map has no entries, so it is an empty one already.
    const filled = { ...found, valid: undefined };
    if (field.name !== "tags") return filled;
    const { map, rows } = withoutRepeatedKeys(filled);
    repeatedKeys = rows.length;
    return map;
  });
  return { elements: { rows: batch.rows, fields, columns }, repeatedKeys };
}

function runsOf(types: Uint8Array, type: number): Run[] {
  const runs: Run[] = [];
  for (let start = types.indexOf(type), end = 0; start >= 0; start = types.indexOf(type, end)) {
    for (end = start + 1; end < types.length && types[end] === type; ) end++;
    runs.push({ source: 0, start, end });
  }
  return runs;
}

function checkRows(batch: Batch, types: Uint8Array, rowsBefore: number): void {
  function refuse(row: number, problem: string): never {
    const advice = "Filter such rows out of the table first.";
    throw failure("input", `row ${formatCount(rowsBefore + row + 1)} of the ORC table ${problem}`, advice);
  }
  const [unknown, withoutId] = [types.indexOf(UNKNOWN_TYPE), find(batch, "id")?.valid?.indexOf(0) ?? -1];
  if (withoutId >= 0) refuse(withoutId, "has no id");
  if (unknown < 0) return;
  const type = valueAt(TYPE_FIELD.type, columnNamed(batch, "type"), unknown);
  refuse(unknown, type === null ? "has no type" : `has the type "${abbreviate(`${type}`)}", not node, way or relation`);
}

/** Only a history table has deleted elements, or one element in two versions. */
function expectNoHistory(batch: Batch, types: Uint8Array): void {
  const [id, version, visible] = ["id", "version", "visible"].map((name) => find(batch, name));
  let isHistory = visible !== undefined && nullAsTrue(visible).values.includes(0);
  if (id && version) {
    const [ids, versions] = [viewOf(id, Int32Array), viewOf(version, Int32Array)];
    for (let at = 2; at < ids.length && !isHistory; at += 2) {
      const isSame = ids[at] === ids[at - 2] && ids[at + 1] === ids[at - 1] && types[at / 2] === types[at / 2 - 1];
      isHistory = isSame && versions[at] !== versions[at - 2];
    }
  }
  if (!isHistory) return;
  const problem = "--geometry cannot be used on an ORC table of history, where a node has many locations";
  throw failure("usage", problem, "Leave --geometry out, or convert the planet table.");
}

function find(batch: Batch, name: string): Column | undefined {
  return batch.columns[batch.fields.findIndex((field) => field.name === name)];
}

function nulls({ type }: Field, length: number): Column {
  const valid = new Uint8Array(length);
  if (type.kind === "list")
    return { ...columnFromValues(type, []), length, valid, offsets: new Int32Array(length + 1) };
  return column(length, { valid, values: type.kind === "boolean" ? valid : new Float64Array(length) });
}

function nullAsTrue({ length, values, valid }: Column): Column {
  return column(length, { values: valid ? values.map((value, row) => value | (valid[row] ^ 1)) : values });
}
