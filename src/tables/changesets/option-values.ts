// The kinds of value that the table's options have.
import { z } from "zod";
import { timeOfAge } from "../../base/duration.js";
import { formatIsoTime, parseIsoTime } from "../../base/time.js";
import { countryCodes } from "./derived/country.js";
import { DERIVATIONS } from "./derived/rules.js";

export { storedAreaSchema as storedArea } from "./area/option.js";

export const offByDefault = z.boolean().default(false);
export const wholeNumber = z.int("expected a whole number");
export const names = z.array(z.string().min(1, "a name is empty"));

/** The first choice is the default. */
export function choice<const Name extends string>(choices: readonly [Name, ...Name[]]) {
  return z.enum(choices).prefault(choices[0]);
}

/** A year or a month alone means the start of that year or month. An age must have been resolved before. */
export const instant = z.union([z.date(), z.string()], "expected a date or time").transform((given, context) => {
  const millis =
    given instanceof Date
      ? given.getTime()
      : parseIsoTime(/^\d{4}(-\d\d)?$/.test(given) ? `${given}-01-01`.slice(0, 10) : given);
  if (millis !== undefined) return formatIsoTime(millis);
  const time = timeOfAge(given);
  const message = time
    ? `an age would mean another time in each run, so give the time itself; ${given} ago is ${time}`
    : `"${given}" is not a date or time such as 2020-04-03 or 2020-04-03T12:00:00Z`;
  context.issues.push({ code: "custom", input: given, message });
  return z.NEVER;
});

const BOX_FORM = "expected four numbers: west,south,east,north";
const degrees = (limit: number, what: string): z.ZodNumber => {
  const message = `a ${what} must be between -${limit} and ${limit}; the order is west,south,east,north`;
  return z.number(BOX_FORM).min(-limit, message).max(limit, message);
};
export const box = z
  .tuple(
    [degrees(180, "longitude"), degrees(90, "latitude"), degrees(180, "longitude"), degrees(90, "latitude")],
    BOX_FORM,
  )
  .refine(([, south, , north]) => south <= north, "south is above north; the order is west,south,east,north");

const oneOrMore = z.union([z.string().transform((text) => [text]), z.array(z.string())], "expected a list of names");

/** Sorted in column order, so that the same choice is always stored the same way. */
export const derivations = oneOrMore
  .pipe(
    z.array(
      z.enum([...DERIVATIONS, "all"], { error: ({ input }) => `"${input}" is not ${DERIVATIONS.join(", ")} or all` }),
    ),
  )
  .transform((given) =>
    given.length > 0 ? DERIVATIONS.filter((name) => given.includes(name) || given.includes("all")) : undefined,
  );

const countryCode = z.string().refine((code) => countryCodes().includes(code.toUpperCase()), {
  error: ({ input }) => `"${input}" is not a country's ISO 3166-1 alpha-2 code, such as DE or GB`,
});
export const countries = oneOrMore
  .pipe(z.array(countryCode).min(1, "expected codes such as DE,AT"))
  .transform((codes) => [...new Set(codes.map((code) => code.toUpperCase()))].sort());
