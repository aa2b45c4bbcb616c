import { z } from "zod";
import { type Scope, scopeSchema } from "../../sql/scope.js";
import { isInOrder, NOT_IN_ORDER } from "../../tables/changesets/options.js";

const PERIODS = ["hour", "day", "month", "year"] as const;

const MAX_TITLE_LENGTH = 200;

const title = z
  .string()
  .trim()
  .min(1, "it is empty")
  .max(MAX_TITLE_LENGTH, `it is longer than ${MAX_TITLE_LENGTH} characters`);

export const settingsSchema = scopeSchema
  .extend({
    period: z.enum(PERIODS, `expected one of ${PERIODS.join(", ")}`).optional(),
    title: title.optional(),
  })
  .refine(isInOrder, NOT_IN_ORDER);

/** The options of a report, once its area has been read. */
export type Settings = Omit<z.output<typeof settingsSchema>, "area"> & Scope;
