import { z } from "zod";
import { type Scope, scopeSchema } from "../../sql/scope.js";

const PERIODS = ["hour", "day", "month", "year"] as const;

const MAX_TITLE_LENGTH = 200;

const title = z
  .string()
  .trim()
  .min(1, "it is empty")
  .max(MAX_TITLE_LENGTH, `it is longer than ${MAX_TITLE_LENGTH} characters`);

export const settingsSchema = scopeSchema.safeExtend({
  period: z.enum(PERIODS, `expected one of ${PERIODS.join(", ")}`).optional(),
  title: title.optional(),
});

/** The options of a report, once its area has been read. */
export type Settings = Omit<z.output<typeof settingsSchema>, "area"> & Scope;
