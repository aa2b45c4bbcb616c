// Time, cut into the periods of a time zone.
import { failure } from "../../base/errors.js";
import { formatCount } from "../../base/text.js";
import { DAY_MILLIS } from "../../base/time.js";
import type { TimeZone } from "./time-zone.js";
import type { Unit } from "./types.js";

/** Milliseconds since 1970. Both ends are included. */
export interface Times {
  first: number;
  last: number;
}

export interface Calendar {
  unit: Unit;
  zone: TimeZone;
  /** The start of each period, and then the end of the last. */
  edges: number[];
}

/** Numbers the periods of local time. */
interface Numbering {
  numberOf(local: number): number;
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
const LABEL_LENGTHS = { hour: 16, day: 10, week: 10, month: 7, year: 4, century: 4 };
/** Zones differ, and clocks change, by whole quarters of an hour. */
const CLOCK_STEP = HOUR_MILLIS / 4;
const A_MONDAY = Date.UTC(1970, 0, 5);

function ofLength(length: number): Numbering {
  return {
    numberOf: (local) => Math.floor((local - A_MONDAY) / length),
    startOf: (period) => A_MONDAY + period * length,
  };
}

function ofMonths(months: number): Numbering {
  return {
    numberOf: (local) => Math.floor((new Date(local).getUTCFullYear() * 12 + new Date(local).getUTCMonth()) / months),
    startOf: (period) => new Date(0).setUTCFullYear(0, period * months),
  };
}

const NUMBERINGS: Record<Unit, Numbering> = {
  hour: ofLength(HOUR_MILLIS),
  day: ofLength(DAY_MILLIS),
  week: ofLength(7 * DAY_MILLIS),
  month: ofMonths(1),
  year: ofMonths(12),
  century: ofMonths(1200),
};

/** Like `Numbering`, but for true times instead of local ones. */
export function periodsIn(zone: TimeZone, unit: Unit): Numbering {
  const { numberOf, startOf } = NUMBERINGS[unit];
  return { numberOf: (millis) => numberOf(zone.toLocal(millis)), startOf: (period) => zone.fromLocal(startOf(period)) };
}

/** `given`, or without it, the finest unit that suits the times. Only a page uses hours by default. */
export function unitFor(times: Times, zone: TimeZone, given: Unit | undefined, use: keyof typeof MAX_PERIODS): Unit {
  function count(unit: Unit): number {
    const { numberOf } = periodsIn(zone, unit);
    return numberOf(times.last) - numberOf(times.first) + 1;
  }
  if (given) {
    if (count(given) <= MAX_PERIODS[use]) return given;
    throw failure(
      "usage",
      `--period ${given}: the selection has ${formatCount(count(given))} ${given}s, and the limit is ${formatCount(MAX_PERIODS[use])} ${use === "page" ? "on a page" : "in JSON"}`,
      "Choose a longer period, or a shorter time with --since and --until.",
    );
  }
  if (use === "page" && times.last - times.first < MAX_DAYS_BY_HOUR * DAY_MILLIS) return "hour";
  if (count("day") <= MAX_DAYS) return "day";
  return (["month", "year"] as const).find((unit) => count(unit) <= MAX_DEFAULT_PERIODS) ?? "century";
}

export function calendarOf(times: Times, zone: TimeZone, unit: Unit): Calendar {
  if (unit === "hour") return { unit, zone, edges: hourEdges(times, zone) };
  const { numberOf, startOf } = periodsIn(zone, unit);
  const edges: number[] = [];
  for (let period = numberOf(times.first); !(edges[edges.length - 1] > times.last); period++)
    edges.push(startOf(period));
  // A zone that crosses the date line skips a day.
  return { unit, zone, edges: [...new Set(edges)] };
}

/** An hour that the clocks repeat has two periods, and one that they skip has none. A change of the clocks starts one. */
function hourEdges({ first, last }: Times, zone: TimeZone): number[] {
  const hourAt = (millis: number): string => Math.floor(zone.toLocal(millis) / HOUR_MILLIS) + zone.offsetAt(millis);
  const isEdge = (millis: number): boolean => hourAt(millis) !== hourAt(millis - CLOCK_STEP);
  let time = Math.floor(first / CLOCK_STEP) * CLOCK_STEP;
  while (!isEdge(time)) time -= CLOCK_STEP;
  const edges = [time];
  while (edges[edges.length - 1] <= last) {
    time += CLOCK_STEP;
    if (isEdge(time)) edges.push(time);
  }
  return edges;
}

export function labelOf({ unit, zone }: Calendar, start: number): string {
  return zone.format(start).slice(0, LABEL_LENGTHS[unit]) + (unit === "hour" ? zone.offsetAt(start) : "");
}

/**
 * A quick way from a time to its period's index. Slots have a fixed length, so a division finds them.
 * None is longer than a period, so a time is in the slot's `period`, or in the next if it is not before `end`.
 */
export function slotsOf({ edges }: Calendar): { length: number; slots: { period: number; end: number }[] } {
  const length = edges.slice(1).reduce((least, edge, index) => Math.min(least, edge - edges[index]), Infinity);
  const slots = [];
  for (let period = 0; period + 1 < edges.length; period++)
    while (edges[0] + slots.length * length < edges[period + 1]) slots.push({ period, end: edges[period + 1] });
  return { length, slots };
}
