import { z } from "zod";

const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

/** Parses a duration such as `90m` or `2d` into seconds. */
export const durationSchema = z
  .string()
  .regex(/^\d+(\.\d+)?[smhdw]$/, "expected a number and one of s, m, h, d, w, such as 2d")
  .transform((text) => Number.parseFloat(text) * UNIT_SECONDS[text.slice(-1)]);
