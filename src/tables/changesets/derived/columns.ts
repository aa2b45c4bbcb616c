// Applies the rules for derived columns to a batch.
import { lookUpKeys, type PooledColumn, type PooledMap } from "../../../columns/pooled.js";
import type { Batch, Column } from "../../../columns/types.js";
import { boxesOf } from "../boxes.js";
import { combine, dictionaryOf, listColumn, stringColumn } from "./dictionary.js";
import { type BoxRule, type Derivation, RULES, type TagRule } from "./rules.js";

export function derivedColumns(batch: Batch, allTags: PooledMap, derivations: readonly Derivation[]): Column[] {
  const rules = derivations.map((name) => RULES[name]);
  const keys = rules.flatMap((rule) => ("tags" in rule ? rule.tags.map(({ key }) => key) : []));
  const found = lookUpKeys(allTags, keys);
  return rules.flatMap((rule) =>
    "tags" in rule ? fromTags(rule, found.splice(0, rule.tags.length)) : fromBoxes(rule, batch),
  );
}

function fromTags({ fields, tags, derive }: TagRule, columns: PooledColumn[]): Column[] {
  const { values, indexes } = tags.map(({ onlyWith }, at) => dictionaryOf(columns[at], onlyWith)).reduce(combine);
  const results = values.map((texts) => derive(...texts));
  return fields.map(({ type }, at) => {
    const lists = results.map((result) => [result[at] ?? []].flat());
    return type.kind === "list" ? listColumn(lists, indexes) : stringColumn(lists.map(String), indexes);
  });
}

function fromBoxes({ names, numberOf }: BoxRule, batch: Batch): Column {
  const { has, minLon, minLat, maxLon, maxLat } = boxesOf(batch);
  const numbers = new Int32Array(batch.rows);
  for (let row = 0; row < batch.rows; row++)
    if (has(row)) numbers[row] = numberOf(minLon[row], minLat[row], maxLon[row], maxLat[row]);
  return stringColumn(["", ...names()], numbers);
}
