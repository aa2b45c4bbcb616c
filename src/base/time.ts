const DATE = String.raw`(\d{4})-(\d\d)-(\d\d)`;
const CLOCK = String.raw`(\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?`;
const ZONE = String.raw`Z|UTC|([+-])(\d\d)(?::?(\d\d))?`;
const ISO_TIME = new RegExp(`^${DATE}(?:[T ]${CLOCK} ?(?:${ZONE})?)?$`, "i");

export const DAY_MILLIS = 86_400_000;

/** Days since 1970, or undefined for a date that the calendar does not have. */
export function epochDay(year: number, month: number, day: number): number | undefined {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date.getTime() / DAY_MILLIS : undefined;
}

/** Clocks and time zones are set wrongly, but not by more than a day. */
export function isInFuture(time: number, ...clocks: number[]): boolean {
  return time > Math.max(...clocks) + DAY_MILLIS;
}

export function looksLikeIsoTime(text: string): boolean {
  return ISO_TIME.test(text);
}

/** Parses an ISO 8601 date or time, to the nearest millisecond since 1970. The default time zone is UTC. */
export function parseIsoTime(text: string): number | undefined {
  const parts = ISO_TIME.exec(text);
  if (!parts) return undefined;
  const part = (index: number): number => Number(parts[index] ?? 0);
  const day = epochDay(part(1), part(2), part(3));
  const isInRange = part(1) > 0 && part(4) < 24 && part(5) < 60 && part(6) < 60 && part(9) < 24 && part(10) < 60;
  if (day === undefined || !isInRange) return undefined;
  const zoneMinutes = (parts[8] === "-" ? -1 : 1) * (part(9) * 60 + part(10));
  const millis = Math.round(Number((parts[7] ?? "").padEnd(4, "0").slice(0, 4)) / 10);
  return day * DAY_MILLIS + ((part(4) * 60 + part(5) - zoneMinutes) * 60 + part(6)) * 1000 + millis;
}

export function formatIsoTime(millis: number): string {
  return new Date(millis).toISOString().replace(".000Z", "Z");
}
