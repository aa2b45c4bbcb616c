// The options that decide a dataset's content. The flags, the help, the validation, the manifest's version and what
// `sync` compares all follow from these entries. The command line loads this file first, so it must not load zod.
import type { z } from "zod";
import { COMPRESSIONS } from "../../formats/parquet/encoding.js";
import type { ConvertOptions } from "./api-types.js";
import { DERIVATIONS } from "./derived/rules.js";
import type * as Values from "./option-values.js";

export interface OptionEntry {
  /** `form` says how the flag's text is read. If it is a list of choices, the first one is the default. */
  flag: [syntax: string, help: string, form?: "number" | "list" | "keys" | "box" | "repeated" | readonly string[]];
  /** The heading in the help. The options of "Selection" are the filters, which select rows. */
  group: "Selection" | "Column" | "Output" | "Input";
  /** Validates the value, and gives the default. */
  schema(values: typeof Values): z.ZodType;
  /** The format version of a dataset that has this option. An older release would ignore it, and update wrongly. */
  formatVersion?: number;
}

export const ENGINES = ["fast", "reference"] as const;
const TAG_COLUMNS = ["created_by", "source", "locale", "bot", "review_requested", "hashtags"];
const PARTITIONINGS = ["year", "month", "none"] as const;
const ON_ERROR = ["fail", "skip"] as const;
const LEVELS = "1 to 19 for zstd (default: 1), 1 to 9 for gzip (default: 6)";

/** In the order of the manifest. */
export const TABLE_OPTIONS = {
  compression: {
    flag: ["--compression <codec>", "the compression of the Parquet files", COMPRESSIONS],
    group: "Output",
    schema: ({ choice }) => choice(COMPRESSIONS),
  },
  compressionLevel: {
    flag: ["--compression-level <n>", `${LEVELS}; a higher level is smaller and slower`, "number"],
    group: "Output",
    schema: ({ wholeNumber }) => wholeNumber.optional(),
  },
  partitionBy: {
    flag: ["--partition-by <period>", "write one folder for each period of created_at, in UTC", PARTITIONINGS],
    group: "Output",
    schema: ({ choice }) => choice(PARTITIONINGS),
  },
  idsPerFile: {
    flag: ["--ids-per-file <n>", "start a new file every n ids, so that an update rewrites only small files", "number"],
    group: "Output",
    schema: ({ wholeNumber }) => wholeNumber.min(1, "expected 1 or more").optional(),
    formatVersion: 2,
  },
  tagColumns: {
    flag: ["--tag-columns <a,b,c>", `the tags that get their own column (default: ${TAG_COLUMNS})`, "keys"],
    group: "Column",
    schema: ({ names }) => names.default(TAG_COLUMNS),
  },
  geometry: {
    flag: ["--geometry", "write GeoParquet, with each changeset's bounding box as its geometry"],
    group: "Column",
    schema: ({ offByDefault }) => offByDefault,
  },
  keepUser: {
    flag: ["--keep-user", "add user names, which are left out by default"],
    group: "Column",
    schema: ({ offByDefault }) => offByDefault,
  },
  discussions: {
    flag: ["--discussions", "add the discussion of each changeset"],
    group: "Column",
    schema: ({ offByDefault }) => offByDefault,
  },
  since: {
    flag: [
      "--since <time>",
      "keep changesets created at or after this time, such as 2026-11 or, in convert, query and report, 7d",
    ],
    group: "Selection",
    schema: ({ instant }) => instant.optional(),
  },
  until: {
    flag: ["--until <time>", "keep changesets created before this time"],
    group: "Selection",
    schema: ({ instant }) => instant.optional(),
  },
  bbox: {
    flag: ["--bbox <w,s,e,n>", "keep changesets whose bounding box intersects this one", "box"],
    group: "Selection",
    schema: ({ box }) => box.optional(),
  },
  area: {
    flag: ["--area <file>", "keep changesets in the area of this GeoJSON or .poly file; may be repeated", "repeated"],
    group: "Selection",
    schema: ({ storedArea }) => storedArea.optional(),
    formatVersion: 3,
  },
  country: {
    flag: ["--country <DE,AT>", "keep changesets in these countries (ISO 3166-1 alpha-2 codes)", "list"],
    group: "Selection",
    schema: ({ countries }) => countries.optional(),
    formatVersion: 2,
  },
  derive: {
    flag: ["--derive <a,b>", `add cleaned-up columns: ${DERIVATIONS.join(", ")}, or all`, "list"],
    group: "Column",
    schema: ({ derivations }) => derivations.optional(),
    formatVersion: 2,
  },
  onError: {
    flag: ["--on-error <action>", "fail at an invalid record, or skip it and write it to _rejected.jsonl", ON_ERROR],
    group: "Input",
    schema: ({ choice }) => choice(ON_ERROR),
  },
} satisfies { [Name in keyof ConvertOptions]?: OptionEntry };

export type OptionName = keyof typeof TABLE_OPTIONS;

export const OPTION_ENTRIES = Object.entries(TABLE_OPTIONS) as [OptionName, OptionEntry][];

export function optionsIn(group: OptionEntry["group"]): OptionName[] {
  return OPTION_ENTRIES.filter(([, entry]) => entry.group === group).map(([name]) => name);
}
