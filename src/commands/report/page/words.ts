// Numbers, dates and names as the page writes them.
import { printable } from "../../../base/text.js";

const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const DATE = new Intl.DateTimeFormat("en-GB", { dateStyle: "long", timeZone: "UTC" });
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

export function compact(count: number): string {
  return COMPACT.format(count);
}

export function percent(part: number, whole: number): string {
  return whole === 0 ? "–" : `${((100 * part) / whole).toFixed(1)}%`;
}

export function dateOf(time: string): string {
  return DATE.format(new Date(time));
}

/** The clock is left out at midnight. */
export function momentOf(time: string): string {
  const clock = time.slice(11, 19).replace(/:00$/, "");
  return clock === "00:00" ? dateOf(time) : `${dateOf(time)}, ${clock} UTC`;
}

/** 2026-12-14 is "14 Dec", and 2026-12 is "Dec 2026". */
export function shortPeriod(start: string): string {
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
