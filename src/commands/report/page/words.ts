// Numbers, dates and names as the page writes them.
import { formatCount, printable } from "../../../base/text.js";

const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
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

export function dateOf(time: string): string {
  return DATE.format(new Date(time));
}

/** The time of day is left out at midnight. */
export function momentOf(time: string): string {
  const clock = time.slice(11, 19).replace(/:00$/, "");
  return clock === "00:00" ? dateOf(time) : `${dateOf(time)}, ${clock} UTC`;
}

/** The time from `since` up to `until`: "October 2026", "14 October 2026", or two such times. */
export function spanOf(since: string, until: string): string {
  const [from, to] = [new Date(since), new Date(Date.parse(until) - 1)];
  if (![since, until].every((time) => time.endsWith("T00:00:00Z"))) return `${momentOf(since)} to ${momentOf(until)}`;
  const format = [since, until].every((time) => time.includes("-01T")) ? MONTH : DATE;
  return [...new Set([format.format(from), format.format(to)])].join(" to ");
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
