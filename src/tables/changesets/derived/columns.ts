// Applies the rules for derived columns to a batch.
import type { PooledColumn } from "../../../columns/pooled.js";
import type { Batch, Column } from "../../../columns/types.js";
import { type Boxes, boxesOf } from "../boxes.js";
import { dictionaryOf, listColumn, stringColumn } from "./dictionary.js";
import { type BoxRule, type Derivation, RULES, type TagRule } from "./rules.js";

export function tagsReadBy(derivations: readonly Derivation[]): string[] {
  return derivations
    .map((name) => RULES[name])
    .flatMap((rule) => ("tags" in rule ? rule.tags.map(({ key }) => key) : []));
}

/** @param tags a column for each key of `tagsReadBy` */
export function derivedColumns(batch: Batch, tags: PooledColumn[], derivations: readonly Derivation[]): Column[] {
  const unread = [...tags];
  return derivations.flatMap((name) => {
    const rule = RULES[name];
    if ("tags" in rule) return fromTags(rule, unread.splice(0, rule.tags.length), batch.rows);
    return stringColumn(["", ...rule.names()], numbersOfBoxes(rule.numberOf, boxesOf(batch)));
  });
}

function fromTags({ fields, tags, derive }: TagRule, columns: PooledColumn[], rows: number): Column[] {
  const inputs = tags.map(({ onlyWith }, at) => ({ strings: columns[at], onlyWith }));
  const { values, indexes } = dictionaryOf(inputs, rows);
  const results = values.map((texts) => derive(...texts));
  return fields.map(({ type }, at) => {
    const lists = results.map(({ [at]: value }) => (typeof value === "string" ? [value] : (value ?? [])));
    return type.kind === "list" ? listColumn(lists, indexes) : stringColumn(lists.map(String), indexes);
  });
}

function numbersOfBoxes(numberOf: BoxRule["numberOf"], { has, minLon, minLat, maxLon, maxLat }: Boxes): Int32Array {
  const numbers = new Int32Array(minLon.length);
  for (let row = 0; row < numbers.length; row++)
    if (has(row)) numbers[row] = numberOf(minLon[row], minLat[row], maxLon[row], maxLat[row]);
  return numbers;
}
