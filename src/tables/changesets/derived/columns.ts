// Applies the rules for derived columns to a batch.
import { asBuffer } from "../../../base/chunks.js";
import { lookUpKeys, type PooledColumn, type PooledMap, poolSizeOf } from "../../../columns/pooled.js";
import type { Batch, Column } from "../../../columns/types.js";
import { boxesOf } from "../boxes.js";
import { countryCodes, countryOfBox, NO_COUNTRY } from "./country.js";
import { dictionaryOf, listColumn, pairsOf, stringColumn } from "./dictionary.js";
import { editorOf } from "./editor.js";
import { hashtagsOf } from "./hashtags.js";
import { imageryOf } from "./imagery.js";
import type { Derivation } from "./rules.js";
import { MAX_VALUE_LENGTH } from "./tag-values.js";

const HASH_SIGN = 0x23;

interface Deriver {
  tags: string[];
  /** Takes a column for each of `tags`, and returns the columns that `DERIVED_FIELDS` lists. */
  derive(tags: PooledColumn[], batch: Batch): Column[];
}

const MAX_CACHED = 8192;

/** Caches a rule's results, because the same few texts occur in every batch. */
function cached<Value>(rule: (text: string) => Value): (text: string) => Value {
  const known = new Map<string, Value>();
  return (text) => {
    let value = known.get(text);
    if (value !== undefined) return value;
    value = rule(text);
    if (known.size === MAX_CACHED) known.clear();
    if (text.length <= MAX_VALUE_LENGTH) known.set(text, value);
    return value;
  };
}

const [knownEditorOf, knownImageryOf] = [cached(editorOf), cached(imageryOf)];

const DERIVERS: Record<Derivation, Deriver> = {
  editor: {
    tags: ["created_by"],
    derive([createdBy]) {
      const { values, indexes } = dictionaryOf(createdBy);
      const editors = values.map(knownEditorOf);
      return [editors.map(({ name }) => name), editors.map(({ version }) => version)].map((texts) =>
        stringColumn(texts, indexes),
      );
    },
  },
  hashtags: {
    tags: ["hashtags", "comment"],
    derive([hashtags, comments]) {
      const { values, indexes } = pairsOf(dictionaryOf(hashtags), dictionaryOf(comments, withHashSign(comments)));
      const lists = values.map(([tag, comment]) => hashtagsOf(tag, comment));
      return [listColumn(lists, indexes)];
    },
  },
  imagery: {
    tags: ["imagery_used"],
    derive([imageryUsed]) {
      const { values, indexes } = dictionaryOf(imageryUsed);
      return [listColumn(values.map(knownImageryOf), indexes)];
    },
  },
  country: {
    tags: [],
    derive(_, batch) {
      const countryOf = countriesOf(batch);
      const numbers = new Int32Array(batch.rows);
      for (let row = 0; row < batch.rows; row++) numbers[row] = countryOf(row);
      return [stringColumn([null, ...countryCodes()], numbers)];
    },
  },
};

export function derivedColumns(batch: Batch, allTags: PooledMap, derivations: readonly Derivation[]): Column[] {
  const derivers = derivations.map((name) => DERIVERS[name]);
  const found = lookUpKeys(
    allTags,
    derivers.flatMap(({ tags }) => tags),
  );
  return derivers.flatMap(({ tags, derive }) => derive(found.splice(0, tags.length), batch));
}

/** The returned function finds the number of a row's country. */
export function countriesOf(batch: Batch): (row: number) => number {
  const { has, minLon, minLat, maxLon, maxLat } = boxesOf(batch);
  return (row) => (has(row) ? countryOfBox(minLon[row], minLat[row], maxLon[row], maxLat[row]) : NO_COUNTRY);
}

/** Marks with 1 each text of the pool that contains a `#`. Most have none, so one search skips many texts. */
function withHashSign(strings: PooledColumn): Uint8Array {
  const [bytes, { offsets }] = [asBuffer(strings.values), strings];
  const marks = new Uint8Array(poolSizeOf(strings));
  for (let entry = 0, at = bytes.indexOf(HASH_SIGN); at >= 0; at = bytes.indexOf(HASH_SIGN, offsets[entry + 1])) {
    while (offsets[entry + 1] <= at) entry++;
    marks[entry] = 1;
  }
  return marks;
}
