// The rules, applied to a batch.
import { lookUpKeys } from "../../../columns/map-lookup.js";
import { type Batch, type Column, columnNamed } from "../../../columns/types.js";
import { boxesOf } from "../boxes.js";
import { countryCodes, countryOfBox, NO_COUNTRY } from "./country.js";
import { dictionaryOf, listColumn, pairsOf, stringColumn } from "./dictionary.js";
import type { Derivation } from "./rules.js";
import { editorOf, hashtagsOf, imageryOf } from "./text-rules.js";

const HASH_SIGN = 0x23;

interface Deriver {
  tags: string[];
  /** Is given a column for each of `tags`, and returns those of `DERIVED_FIELDS`. */
  derive(tags: Column[], batch: Batch): Column[];
}

const MAX_REMEMBERED = 8192;
/** A tag's limit in OpenStreetMap. */
const MAX_REMEMBERED_LENGTH = 255;

/** The same few texts come in batch after batch. */
function remembering<Value>(rule: (text: string) => Value): (text: string) => Value {
  const known = new Map<string, Value>();
  return (text) => {
    let value = known.get(text);
    if (value !== undefined) return value;
    value = rule(text);
    if (known.size === MAX_REMEMBERED) known.clear();
    if (text.length <= MAX_REMEMBERED_LENGTH) known.set(text, value);
    return value;
  };
}

const [knownEditorOf, knownImageryOf] = [remembering(editorOf), remembering(imageryOf)];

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
      const { values, indexes } = pairsOf(dictionaryOf(hashtags), dictionaryOf(comments, hasHashSign(comments)));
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

export function derivedColumns(batch: Batch, derivations: readonly Derivation[]): Column[] {
  const derivers = derivations.map((name) => DERIVERS[name]);
  const found = lookUpKeys(
    columnNamed(batch, "tags"),
    derivers.flatMap(({ tags }) => tags),
  );
  return derivers.flatMap(({ tags, derive }) => derive(found.splice(0, tags.length), batch));
}

/** Gives the number of each row's country. */
export function countriesOf(batch: Batch): (row: number) => number {
  const { has, minLon, minLat, maxLon, maxLat } = boxesOf(batch);
  return (row) => (has(row) ? countryOfBox(minLon[row], minLat[row], maxLon[row], maxLat[row]) : NO_COUNTRY);
}

/** Most comments have none, and one search passes over many of them. Rows must be asked for in order. */
function hasHashSign({ values, offsets }: Column): (row: number) => boolean {
  const bytes = Buffer.from(values.buffer, values.byteOffset, values.length);
  let next = bytes.indexOf(HASH_SIGN);
  return (row) => {
    if (next >= 0 && next < offsets[row]) next = bytes.indexOf(HASH_SIGN, offsets[row]);
    return next >= 0 && next < offsets[row + 1];
  };
}
