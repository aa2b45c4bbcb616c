// Numbers, dates and names as the page writes them.
import { formatCount, printable } from "../../../base/text.js";
import type { TimeZone } from "../time-zone.js";

const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const LENGTH = new Intl.NumberFormat("en", { maximumSignificantDigits: 2 });
const TENTHS = new Intl.NumberFormat("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 });
const CHANGE = new Intl.NumberFormat("en", { style: "percent", maximumFractionDigits: 0 });
const SMALL_CHANGE = new Intl.NumberFormat("en", { style: "percent", maximumSignificantDigits: 1 });
const DATE = new Intl.DateTimeFormat("en-GB", { dateStyle: "long", timeZone: "UTC" });
const MONTH = new Intl.DateTimeFormat("en-GB", { month: "long", year: "numeric", timeZone: "UTC" });
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

export function compact(count: number): string {
  return COMPACT.format(count);
}

export function percent(part: number, whole: number): string {
  return whole === 0 ? "–" : `${((100 * part) / whole).toFixed(1)}%`;
}

/** "+12%" or "−0.4%". Growth from nothing has no percentage, and is given as a count. */
export function change(before: number, now: number): string {
  if (now === before) return "±0%";
  const [sign, size] = [now > before ? "+" : "−", Math.abs(now - before)];
  if (before === 0) return sign + formatCount(size);
  return sign + (size / before < 0.01 ? SMALL_CHANGE : CHANGE).format(size / before);
}

/** "54 m" or "220 km", to two digits. */
export function distance(meters: number): string {
  return meters < 995 ? `${LENGTH.format(meters)} m` : `${LENGTH.format(meters / 1000)} km`;
}

export function kilometres(meters: number): string {
  return TENTHS.format(meters / 1000);
}

export function dateOf(time: string, zone: TimeZone): string {
  return DATE.format(zone.toLocal(Date.parse(time)));
}

function clockOf(time: string, zone: TimeZone): string {
  return zone.format(Date.parse(time)).slice(11, 19).replace(/:00$/, "");
}

/** The time of day is left out at midnight. */
export function momentOf(time: string, zone: TimeZone): string {
  const [date, clock] = [dateOf(time, zone), clockOf(time, zone)];
  return clock === "00:00" ? date : `${date}, ${clock}`;
}

/** The time from `since` up to `until`: "October 2026", "14 October 2026", "14 October 2026, 18:00 to 21:00", and so on. */
export function spanOf(since: string, until: string, zone: TimeZone): string {
  const edges = [since, until].map((time) => Date.parse(time));
  const startsA = (length: number): boolean =>
    edges.every((edge) => zone.format(edge).slice(0, length) !== zone.format(edge - 1).slice(0, length));
  if (!startsA("2026-10-14".length)) {
    const end = dateOf(since, zone) === dateOf(until, zone) ? "" : `${dateOf(until, zone)}, `;
    return `${momentOf(since, zone)} to ${end}${clockOf(until, zone)}`;
  }
  const format = startsA("2026-10".length) ? MONTH : DATE;
  return [...new Set([edges[0], edges[1] - 1].map((time) => format.format(zone.toLocal(time))))].join(" to ");
}

/** 2026-12-14T09:00Z is "14 Dec 09:00", 2026-12-14 is "14 Dec", and 2026-12 is "Dec 2026". */
export function shortPeriod(start: string): string {
  if (start.includes("T")) return `${shortPeriod(start.slice(0, 10))} ${start.slice(11, 16)}`;
  const [year, month, day] = start.split("-").map(Number);
  return day ? `${day} ${MONTHS[month - 1]}` : month ? `${MONTHS[month - 1]} ${year}` : start;
}

/** A tag's text, cut between characters. */
export function shortened(text: string, length: number): string {
  const characters = [...printable(text.slice(0, 2 * length + 2))];
  return characters.length > length ? `${characters.slice(0, length - 1).join("")}…` : characters.join("");
}

export function degrees(value: number, axis: "lon" | "lat"): string {
  const turned = Number((value > 180 ? value - 360 : value).toFixed(4));
  const side = { lon: "WE", lat: "SN" }[axis][turned < 0 ? 0 : 1];
  return `${Math.abs(turned)}°${turned % 180 === 0 ? "" : side}`;
}
