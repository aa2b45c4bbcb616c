// Time, cut into numbered periods of UTC.
import { failure } from "../../base/errors.js";
import { formatCount } from "../../base/text.js";
import { DAY_MILLIS } from "../../base/time.js";
import type { Unit } from "./types.js";

/** Milliseconds since 1970. Both ends are included. */
export interface Times {
  first: number;
  last: number;
}

export interface Calendar {
  unit: Unit;
  /** The number of a row's period, from its `millis`. */
  sql: string;
  numberOf(millis: number): number;
  startOf(period: number): number;
}

export const HOUR_MILLIS = 3_600_000;

const MAX_DAYS_BY_HOUR = 3;
/** A quarter still has a bar for each day. */
const MAX_DAYS = 93;
const MAX_DEFAULT_PERIODS = 400;
/** A page has room for the hours of a month, or the days of two years. */
const MAX_PERIODS = { page: 750, json: 100_000 };
/** How much of an ISO time names a period. */
const LABEL_LENGTHS = { hour: 16, day: 10, month: 7, year: 4, century: 4 };

function ofLength(unit: Unit, length: number): Calendar {
  return {
    unit,
    sql: `floor(millis / ${length})::INTEGER`,
    numberOf: (millis) => Math.floor(millis / length),
    startOf: (period) => period * length,
  };
}

function ofMonths(unit: Unit, months: number): Calendar {
  return {
    unit,
    sql: `(year(epoch_ms(millis)) * 12 + month(epoch_ms(millis)) - 1) // ${months}`,
    numberOf: (millis) =>
      Math.floor((new Date(millis).getUTCFullYear() * 12 + new Date(millis).getUTCMonth()) / months),
    startOf: (period) => new Date(0).setUTCFullYear(0, period * months),
  };
}

export const CALENDARS: Record<Unit, Calendar> = {
  hour: ofLength("hour", HOUR_MILLIS),
  day: ofLength("day", DAY_MILLIS),
  month: ofMonths("month", 1),
  year: ofMonths("year", 12),
  century: ofMonths("century", 1200),
};

function countPeriods({ numberOf }: Calendar, { first, last }: Times): number {
  return numberOf(last) - numberOf(first) + 1;
}

/** The calendar of `unit`, or without one, the finest that suits the times. Only a page uses hours by default. */
export function calendarFor(times: Times, unit: Unit | undefined, use: keyof typeof MAX_PERIODS): Calendar {
  const { hour, day, month, year, century } = CALENDARS;
  if (unit) {
    const count = countPeriods(CALENDARS[unit], times);
    if (count <= MAX_PERIODS[use]) return CALENDARS[unit];
    throw failure(
      "usage",
      `--period ${unit}: the selection has ${formatCount(count)} ${unit}s, and the limit is ${formatCount(MAX_PERIODS[use])} ${use === "page" ? "on a page" : "in JSON"}`,
      "Choose a longer period, or a shorter time with --since and --until.",
    );
  }
  if (use === "page" && times.last - times.first < MAX_DAYS_BY_HOUR * DAY_MILLIS) return hour;
  if (countPeriods(day, times) <= MAX_DAYS) return day;
  return [month, year].find((calendar) => countPeriods(calendar, times) <= MAX_DEFAULT_PERIODS) ?? century;
}

export function labelOf({ unit, startOf }: Calendar, period: number): string {
  return new Date(startOf(period)).toISOString().slice(0, LABEL_LENGTHS[unit]) + (unit === "hour" ? "Z" : "");
}
