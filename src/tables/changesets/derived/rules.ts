// One entry for each rule of `--derive`. The table's columns, the conversion, the help and SQL all follow from it.
import { type DataType, type Field, field } from "../../../columns/types.js";
import type { Changeset, Derivation } from "../api-types.js";
import { countryCodes, countryOfBox } from "./country.js";
import { editorOf } from "./editor.js";
import { HASH_SIGNS, hashtagsOf } from "./hashtags.js";
import { imageryOf } from "./imagery.js";
import { cached } from "./tag-values.js";

/**
 * Raise it whenever a rule, an alias or the borders change, so that no dataset mixes the values of two versions.
 * `update` and `sync` then derive the stored rows again. That cannot bring back rows that `--country` once left out,
 * so a version that gives a country to more changesets must make `hasOlderRules` false for such datasets.
 */
export const RULES_VERSION = 3;

export interface TagRule {
  fields: Field[];
  /** A value that has none of the signs in `onlyWith` cannot change the result, so the rule need not see it. */
  tags: { key: string; onlyWith?: string[] }[];
  /** Takes a text for each tag, empty if it is absent. Returns a value for each field. No item of a list has a `;`. */
  derive(...texts: string[]): (string | string[] | null)[];
}

export interface BoxRule {
  fields: [Field];
  names(): readonly string[];
  /** The value's place in `names()`, counted from 1, or 0 for null. */
  numberOf(west: number, south: number, east: number, north: number): number;
}

const LIST: DataType = { kind: "list", element: { kind: "string" }, containsNull: true };
/** The name must also be in the public type. */
const column = (name: keyof Changeset, type: DataType | "string"): Field => field(name, type);

export const RULES: Record<Derivation, TagRule | BoxRule> = {
  editor: {
    fields: [column("editor", "string"), column("editor_version", "string")],
    tags: [{ key: "created_by" }],
    derive: cached((createdBy) => {
      const { name, version } = editorOf(createdBy);
      return [name, version];
    }),
  },
  hashtags: {
    fields: [column("hashtag_list", LIST)],
    tags: [{ key: "hashtags" }, { key: "comment", onlyWith: HASH_SIGNS }],
    derive: (hashtags, comment) => [hashtagsOf(hashtags, comment)],
  },
  imagery: {
    fields: [column("imagery", LIST)],
    tags: [{ key: "imagery_used" }, { key: "imagery" }],
    derive: (...tags) => [imageryOf(...tags)],
  },
  country: { fields: [column("country", "string")], names: countryCodes, numberOf: countryOfBox },
};

export type { Derivation };
/** In the order of their columns. */
export const DERIVATIONS = Object.keys(RULES) as Derivation[];
