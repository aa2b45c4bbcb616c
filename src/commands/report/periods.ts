// Time, cut into numbered periods of UTC.
import { DAY_MILLIS } from "../../base/time.js";
import type { Figures } from "./types.js";

export interface Calendar {
  unit: Figures["period"];
  /** The number of a row's period, from its `millis`. */
  sql: string;
  numberOf(millis: number): number;
  startOf(period: number): number;
  /** How much of an ISO date names a period. */
  labelLength: number;
}

/** A quarter still has a bar for each day. */
const MOST_DAYS = 93;
/** With this many the page stays small, whatever times the data has. */
const MOST_PERIODS = 400;

const DAYS: Calendar = {
  unit: "day",
  sql: `floor(millis / ${DAY_MILLIS})::INTEGER`,
  numberOf: (millis) => Math.floor(millis / DAY_MILLIS),
  startOf: (day) => day * DAY_MILLIS,
  labelLength: 10,
};

function ofMonths(unit: Calendar["unit"], months: number, labelLength: number): Calendar {
  return {
    unit,
    sql: `(year(epoch_ms(millis)) * 12 + month(epoch_ms(millis)) - 1) // ${months}`,
    numberOf: (millis) =>
      Math.floor((new Date(millis).getUTCFullYear() * 12 + new Date(millis).getUTCMonth()) / months),
    startOf: (period) => new Date(0).setUTCFullYear(0, period * months),
    labelLength,
  };
}

/** The finest that suits the times `first` to `last`. */
export function calendarFor(first: number, last: number): Calendar {
  const fits = ({ numberOf }: Calendar, most: number): boolean => numberOf(last) - numberOf(first) < most;
  if (fits(DAYS, MOST_DAYS)) return DAYS;
  const usual = [ofMonths("month", 1, 7), ofMonths("year", 12, 4)];
  return usual.find((calendar) => fits(calendar, MOST_PERIODS)) ?? ofMonths("century", 1200, 4);
}

export function labelOf({ startOf, labelLength }: Calendar, period: number): string {
  return new Date(startOf(period)).toISOString().slice(0, labelLength);
}
