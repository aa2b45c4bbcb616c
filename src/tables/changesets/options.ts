import { z } from "zod";
import { failure } from "../../base/errors.js";
import { formatIsoTime, parseIsoTime } from "../../base/time.js";
import {
  COMPRESSION_OPTIONS,
  checkCompressionLevel,
  withoutDefaultLevel,
} from "../../formats/parquet/compression-options.js";
import { storedAreaSchema } from "./area/option.js";
import { countryCodes } from "./derived/country.js";
import { DERIVATIONS, RULES_VERSION } from "./derived/rules.js";

export const DEFAULT_TAG_COLUMNS = ["created_by", "source", "locale", "bot", "review_requested", "hashtags"];
export const PARTITIONINGS = ["year", "month", "none"] as const;
export const ENGINES = ["fast", "reference"] as const;

/** A year or a month alone means the start of that year or month. */
const instant = z.union([z.date(), z.string()], "expected a date or time").transform((given, context) => {
  const millis =
    given instanceof Date
      ? given.getTime()
      : parseIsoTime(/^\d{4}(-\d\d)?$/.test(given) ? `${given}-01-01`.slice(0, 10) : given);
  if (millis !== undefined) return formatIsoTime(millis);
  context.issues.push({
    code: "custom",
    input: given,
    message: `"${given}" is not a date or time such as 2020-04-03 or 2020-04-03T12:00:00Z`,
  });
  return z.NEVER;
});

const BOX_FORM = "expected four numbers: west,south,east,north";
const degrees = (limit: number, what: string): z.ZodNumber => {
  const message = `a ${what} must be between -${limit} and ${limit}; the order is west,south,east,north`;
  return z.number(BOX_FORM).min(-limit, message).max(limit, message);
};
const box = z
  .tuple(
    [degrees(180, "longitude"), degrees(90, "latitude"), degrees(180, "longitude"), degrees(90, "latitude")],
    BOX_FORM,
  )
  .refine(([, south, , north]) => south <= north, "south is above north; the order is west,south,east,north");

const oneOrMore = z.union([z.string().transform((text) => [text]), z.array(z.string())], "expected a list of names");

/** Sorted in column order, so that the same choice is always stored the same way. */
const derivations = oneOrMore
  .pipe(
    z.array(
      z.enum([...DERIVATIONS, "all"], { error: ({ input }) => `"${input}" is not ${DERIVATIONS.join(", ")} or all` }),
    ),
  )
  .transform((names) =>
    names.length > 0 ? DERIVATIONS.filter((name) => names.includes(name) || names.includes("all")) : undefined,
  );

const countryCode = z.string().refine((code) => countryCodes().includes(code.toUpperCase()), {
  error: ({ input }) => `"${input}" is not a country's ISO 3166-1 alpha-2 code, such as DE or GB`,
});
const countries = oneOrMore
  .pipe(z.array(countryCode).min(1, "expected codes such as DE,AT"))
  .transform((codes) => [...new Set(codes.map((code) => code.toUpperCase()))].sort());

/** The options that decide which records are read, and which of their values. */
export const selectionShape = {
  keepUser: z.boolean().default(false),
  discussions: z.boolean().default(false),
  since: instant.optional(),
  until: instant.optional(),
  bbox: box.optional(),
  area: storedAreaSchema.optional(),
  country: countries.optional(),
  derive: derivations.optional(),
  onError: z.enum(["fail", "skip"]).default("fail"),
};

export function isInOrder({ since, until }: { since?: string; until?: string }): boolean {
  return !since || !until || Date.parse(since) < Date.parse(until);
}
export const NOT_IN_ORDER = { path: ["since"], error: "it must be earlier than --until" };

/** The options that decide a dataset's content. The manifest stores them, and `update` uses them. */
export const tableOptionsSchema = z
  .object({
    ...COMPRESSION_OPTIONS,
    partitionBy: z.enum(PARTITIONINGS).default("year"),
    idsPerFile: z.int("expected a whole number").min(1, "expected 1 or more").optional(),
    tagColumns: z.array(z.string().min(1, "a name is empty")).default(DEFAULT_TAG_COLUMNS),
    geometry: z.boolean().default(false),
    ...selectionShape,
    /** The caller cannot choose this. It is set below. */
    rulesVersion: z.int().optional(),
  })
  .refine(isInOrder, NOT_IN_ORDER)
  .superRefine(checkCompressionLevel)
  .overwrite(withoutDefaultLevel)
  .overwrite(({ rulesVersion: _, ...options }) =>
    options.derive || options.country ? { ...options, rulesVersion: RULES_VERSION } : options,
  );

export type TableOptions = z.output<typeof tableOptionsSchema>;
export type Selection = Pick<TableOptions, keyof typeof selectionShape>;

export const engineSchema = z.enum(ENGINES).default("fast");
export type Engine = z.output<typeof engineSchema>;

export function storedOptions(stored: unknown): TableOptions {
  const result = tableOptionsSchema.safeParse(stored);
  if (result.success) {
    const { rulesVersion } = stored as TableOptions;
    return result.data.rulesVersion ? { ...result.data, rulesVersion } : result.data;
  }
  throw failure("dataset", `the manifest's option ${result.error.issues[0].path.join(".")} is invalid`);
}

/** Whether a dataset with these options has the derived values and the rows that this release would produce. */
export function hasCurrentRules({ derive, country, rulesVersion }: TableOptions): boolean {
  return (!derive && !country) || rulesVersion === RULES_VERSION;
}

/** Call this before adding rows to a dataset. */
export function expectCurrentRules(options: TableOptions): void {
  if (hasCurrentRules(options)) return;
  throw failure(
    "dataset",
    `the dataset was made by version ${options.rulesVersion} of the rules for --derive and --country, and this release has version ${RULES_VERSION}`,
    "Convert the dump again, so that all rows follow the same rules. The dataset is unchanged.",
  );
}
