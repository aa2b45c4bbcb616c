import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { durationSchema } from "../../base/duration.js";
import { flagOf, parseOptions } from "../../base/options.js";
import type { Manifest } from "../../dataset/manifest.js";
import { runOptionsSchema } from "../../pipeline/options.js";
import { asJson } from "../../pipeline/run.js";
import { givenAreaShape, loadArea } from "../../tables/changesets/area/option.js";
import { type Area, describeArea } from "../../tables/changesets/area/stored.js";
import { OPTION_ENTRIES } from "../../tables/changesets/option-entries.js";
import { storedOptions, type TableOptions, tableOptionsOf, tableShape } from "../../tables/changesets/options.js";
import { seekShape } from "../../tables/changesets/reading/seek/plan.js";
import { checkColumnNames } from "../../tables/changesets/table.js";
import type { UpdateProgress } from "../update/api-types.js";
import type { SyncOptions } from "./api-types.js";

/** This gives files of about 14 MB, which is what a change to one row rewrites. The planet has about 800 such files. */
const IDS_PER_FILE = 250_000;

const settingsSchema = z.object({
  ...runOptionsSchema.omit({ ifChanged: true, md5: true, shard: true, confirm: true }).shape,
  ...seekShape,
  dump: z
    .string()
    .min(1, "it is empty")
    .refine((text) => text !== "-", "a pipe cannot be read again at the next run")
    .optional(),
  feed: z.string().min(1, "it is empty").optional(),
  refresh: z
    .union(
      [z.literal("never").transform(() => Infinity), durationSchema],
      "expected never, or a number and one of s, m, h, d, w, such as 30d",
    )
    .prefault("30d"),
  maxAge: durationSchema.prefault("6h"),
  batchFiles: z.int().positive().optional(),
});

/** Callbacks that only the command line uses. */
export interface Listeners {
  onFeedProgress?(progress: UpdateProgress): void;
  /** Is called with the reason before the whole dataset is written. */
  onRebuild?(reason: string): void;
}

export interface Settings extends z.output<typeof settingsSchema>, Listeners {
  /** Only the table options that the user gave. */
  table: Partial<TableOptions>;
  /** The time after which the feed is not needed. Only `campaign` sets it. */
  stopAt?: number;
}

const givenSchema = z.strictObject({ ...tableShape, ...settingsSchema.shape, ...givenAreaShape });

export async function parseSettings(given: SyncOptions, listeners: Listeners = {}): Promise<Settings> {
  const parsed = parseOptions(givenSchema, given);
  const all = { ...parsed, area: await loadArea(parsed) };
  const table = OPTION_ENTRIES.filter(([name]) => given[name] !== undefined).map(([name]) => [name, all[name]]);
  const settings = { ...parsed, ...listeners, table: Object.fromEntries(table) };
  wantedOptions(settings, undefined);
  return settings;
}

/** The dataset's options, overridden by those that the user gave. */
export function wantedOptions({ table }: Settings, dataset: Manifest | undefined): TableOptions {
  const stored = storedOptions(dataset?.options ?? {});
  // The stored compression level does not apply to another codec.
  if (table.compression && table.compression !== stored.compression) stored.compressionLevel = undefined;
  const options = tableOptionsOf({ idsPerFile: IDS_PER_FILE, ...stored, ...table });
  checkColumnNames(options);
  return options;
}

/**
 * Describes each option that differs. A dataset without files by id does not count as different, because it can be
 * split without a dump.
 */
export function changedOptions(wanted: TableOptions, dataset: Manifest): string[] {
  const stored: Record<string, unknown> = { idsPerFile: wanted.idsPerFile, ...storedOptions(dataset.options) };
  const shown = (name: string, value: unknown): string => {
    if (value === undefined && name === "compressionLevel") return "the default";
    if (value !== undefined && name === "area") return describeArea(value as Area);
    return value === true ? "on" : value === false || value === undefined ? "off" : String(value) || "empty";
  };
  const now = asJson(wanted);
  // The version of the rules comes and goes with the options that need it.
  const isComparable = (name: string): boolean => name !== "rulesVersion" || (name in stored && name in now);
  return Object.keys({ ...stored, ...now })
    .filter((name) => isComparable(name) && !isDeepStrictEqual(now[name], stored[name]))
    .map((name) => {
      const subject = name === "rulesVersion" ? "the version of the rules for derived columns" : flagOf(name);
      return `${subject} was ${shown(name, stored[name])} and is now ${shown(name, now[name])}`;
    });
}
