import { z } from "zod";
import { givenAreaShape } from "../../tables/changesets/area/option.js";
import type { Area } from "../../tables/changesets/area/stored.js";
import { isInOrder, NOT_IN_ORDER, selectionShape } from "../../tables/changesets/options.js";

const PERIODS = ["hour", "day", "month", "year"] as const;

const MAX_TITLE_LENGTH = 200;
const HASHTAG_FORM = "expected one hashtag or a list, such as missingmaps,hotosm-project-*";

/** As `hashtag_list` would have them: in lower case, and without the `#`. */
const hashtags = z
  .union([z.string(), z.array(z.string())], HASHTAG_FORM)
  .transform((given) => [given].flat().flatMap((list) => list.split(",")))
  .transform((names) => [...new Set(names.map((name) => name.trim().replace(/^#/, "").toLowerCase()))])
  .refine((names) => names.length > 0 && names.every((name) => /^[^\s\p{Cc}]+$/u.test(name)), HASHTAG_FORM);

const title = z
  .string()
  .trim()
  .min(1, "it is empty")
  .max(MAX_TITLE_LENGTH, `it is longer than ${MAX_TITLE_LENGTH} characters`);

const { since, until, country } = selectionShape;

export const settingsSchema = z
  .object({
    ...{ since, until, country, hashtag: hashtags.optional() },
    ...givenAreaShape,
    period: z.enum(PERIODS, `expected one of ${PERIODS.join(", ")}`).optional(),
    title: title.optional(),
  })
  .refine(isInOrder, NOT_IN_ORDER);

/** The options of a report, once its area has been read. */
export type Settings = Omit<z.output<typeof settingsSchema>, "area"> & { area?: Area };

/** Which changesets a report counts. */
export type Scope = Pick<Settings, "since" | "until" | "country" | "hashtag" | "area">;
