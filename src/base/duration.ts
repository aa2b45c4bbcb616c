import { z } from "zod";
import { formatIsoTime } from "./time.js";

const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };
const DURATION = /^\d+(\.\d+)?[smhdw]$/;
const EARLIEST_TIME = Date.parse("0001-01-01T00:00:00Z");

function secondsOf(duration: string): number {
  return Number.parseFloat(duration) * UNIT_SECONDS[duration.slice(-1)];
}

/** Parses a duration such as `90m` or `2d` into seconds. */
export const durationSchema = z
  .string()
  .regex(DURATION, "expected a number and one of s, m, h, d, w, such as 2d")
  .transform(secondsOf);

/** For an age such as `7d`, the time that long ago, to the second. Undefined for any other value. */
export function timeOfAge(given: unknown, now = Date.now()): string | undefined {
  if (typeof given !== "string" || !DURATION.test(given)) return undefined;
  return formatIsoTime(Math.max(EARLIEST_TIME, Math.floor(now / 1000 - secondsOf(given)) * 1000));
}

/** Replaces ages by times. A command that does not call this refuses an age. */
export function resolveAges<Options extends { since?: unknown; until?: unknown }>(options: Options): Options {
  const now = Date.now();
  const [since, until] = [options.since, options.until].map((given) => timeOfAge(given, now));
  return { ...options, ...(since && { since }), ...(until && { until }) };
}
