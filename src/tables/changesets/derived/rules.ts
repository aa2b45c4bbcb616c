// The columns that can be derived, and the version of their rules.
import { type DataType, type Field, field } from "../../../columns/types.js";

/**
 * Raise it whenever a rule, an alias or the borders change, so that no dataset mixes the values of two versions.
 * `update` and `sync` then derive the stored rows again. That cannot bring back rows that `--country` once left out,
 * so a version that gives a country to more changesets must make `hasOlderRules` false for such datasets.
 */
export const RULES_VERSION = 2;

export const DERIVATIONS = ["editor", "hashtags", "imagery", "country"] as const;
export type Derivation = (typeof DERIVATIONS)[number];

const STRING_LIST: DataType = { kind: "list", element: { kind: "string" }, containsNull: true };

export const DERIVED_FIELDS: Record<Derivation, Field[]> = {
  editor: [field("editor", "string"), field("editor_version", "string")],
  hashtags: [field("hashtag_list", STRING_LIST)],
  imagery: [field("imagery", STRING_LIST)],
  country: [field("country", "string")],
};
