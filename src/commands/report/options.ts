import { z } from "zod";
import { parseOptions } from "../../base/options.js";
import { formatIsoTime } from "../../base/time.js";
import { type Scope, type ScopeOptions, scopeSchema } from "../../sql/scope.js";
import { TimeZone } from "./time-zone.js";

const PERIODS = ["hour", "day", "week", "month", "year"] as const;
const MAX_TITLE_LENGTH = 200;
/** In a valid time, only a zone has one of these signs after the clock. */
const HAS_ZONE = /:.*(Z|UTC|[+-])/i;

const pageSchema = z.object({
  period: z.enum(PERIODS, `expected one of ${PERIODS.join(", ")}`).optional(),
  title: z
    .string()
    .trim()
    .min(1, "it is empty")
    .max(MAX_TITLE_LENGTH, `it is longer than ${MAX_TITLE_LENGTH} characters`)
    .optional(),
  timeZone: z
    .string()
    .refine(TimeZone.exists, { error: ({ input }) => `"${input}" is not an IANA time zone, such as Asia/Kathmandu` })
    .default("UTC"),
  mappers: z.boolean().default(false),
  /** False leaves out the mappers' names, even if the dataset has them. */
  names: z.boolean().default(true),
  /** False leaves out the comparison with the period before, without a warning. */
  compares: z.boolean().default(true),
});

export type SettingsOptions = ScopeOptions & z.input<typeof pageSchema>;

/** The options of a report, once its area has been read. */
export type Settings = Scope & z.output<typeof pageSchema>;

/** Validates the options, and turns `since` and `until` into UTC. It refuses an age. */
export function parseSettings(options: SettingsOptions): z.output<typeof scopeSchema> & z.output<typeof pageSchema> {
  const page = parseOptions(pageSchema, options);
  const [since, until] = (["since", "until"] as const).map((name) => {
    const given = options[name];
    if (typeof given !== "string" || HAS_ZONE.test(given)) return given;
    const local = parseOptions(scopeSchema, { [name]: given })[name];
    return local && formatIsoTime(new TimeZone(page.timeZone).fromLocal(Date.parse(local)));
  });
  return { ...parseOptions(scopeSchema, { ...options, since, until }), ...page };
}
