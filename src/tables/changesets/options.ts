// Turns a caller's options, or those of a manifest, into the table's options.
import { z } from "zod";
import { failure } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import { checkCompressionLevel, withoutDefaultLevel } from "../../formats/parquet/compression-options.js";
import { RULES_VERSION } from "./derived/rules.js";
import { ENGINES, OPTION_ENTRIES, type OptionName, type TABLE_OPTIONS } from "./option-entries.js";
import * as values from "./option-values.js";

export const tableShape = Object.fromEntries(OPTION_ENTRIES.map(([name, { schema }]) => [name, schema(values)])) as {
  [Name in OptionName]: ReturnType<(typeof TABLE_OPTIONS)[Name]["schema"]>;
};
const storedSchema = z.object({ ...tableShape, rulesVersion: z.int().optional() });
export type TableOptions = z.output<typeof storedSchema>;

const { compression, compressionLevel, partitionBy, idsPerFile, tagColumns, geometry, ...selectionShape } = tableShape;
/** The options that decide which records are read, and which of their values. */
export type Selection = Pick<TableOptions, keyof typeof selectionShape>;
export type Filters = Pick<TableOptions, "since" | "until" | "bbox" | "area" | "country">;
export { selectionShape };

export const engineSchema = values.choice(ENGINES);
export type Engine = z.output<typeof engineSchema>;

export function isInOrder({ since, until }: { since?: string; until?: string }): boolean {
  return !since || !until || Date.parse(since) < Date.parse(until);
}
export const NOT_IN_ORDER = { path: ["since"], error: "it must be earlier than --until" };

/** Checks how options fit together, when each of them is valid. */
const combination = z.custom<TableOptions>().refine(isInOrder, NOT_IN_ORDER).superRefine(checkCompressionLevel);

/** Takes the table's options from a command's parsed options. A new dataset follows the current rules. */
export function tableOptionsOf(parsed: TableOptions): TableOptions {
  const own = Object.fromEntries(OPTION_ENTRIES.map(([name]) => [name, parsed[name]]));
  const options = withoutDefaultLevel(parseOptions(combination, own));
  return options.derive || options.country ? { ...options, rulesVersion: RULES_VERSION } : options;
}

/** An option that the manifest lacks has its default. */
export function storedOptions(stored: unknown): TableOptions {
  const result = storedSchema.pipe(combination).safeParse(stored);
  if (result.success) return result.data;
  throw failure("dataset", `the manifest's option ${result.error.issues[0].path.join(".")} is invalid`);
}

export function formatVersionFor(options: TableOptions): number {
  return Math.max(...OPTION_ENTRIES.map(([name, { formatVersion = 1 }]) => (options[name] ? formatVersion : 1)));
}

type RuleOptions = Pick<TableOptions, "derive" | "country" | "rulesVersion">;

/** Whether a dataset with these options has the derived values and the rows that this release would produce. */
export function hasCurrentRules({ derive, country, rulesVersion }: RuleOptions): boolean {
  return (!derive && !country) || rulesVersion === RULES_VERSION;
}

/** Call this before adding rows to a dataset. */
export function expectCurrentRules(options: RuleOptions): void {
  if (hasCurrentRules(options)) return;
  throw failure(
    "dataset",
    `the dataset was made by version ${options.rulesVersion} of the rules for --derive and --country, and this release has version ${RULES_VERSION}`,
    "Convert the dump again, so that all rows follow the same rules. The dataset is unchanged.",
  );
}
