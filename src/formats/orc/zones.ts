import { abbreviate } from "../../base/text.js";
import { unsupported } from "./errors.js";

/** A zone's offset from UTC at an instant, both in seconds. */
export type Zone = (instant: number) => number;

export const DAY_SECONDS = 86_400;
const MAX_REMEMBERED_DAYS = 100_000;

const zones = new Map<string, Zone>();

export function isUtc(name: string): boolean {
  return /^(Etc\/)?(UTC|UCT|GMT|Universal|Zulu|Greenwich|Z)([+-]?00?(:00)?)?$/.test(name);
}

export function zoneNamed(name: string): Zone {
  const zone = zones.get(name) ?? createZone(name);
  zones.set(name, zone);
  return zone;
}

function createZone(name: string): Zone {
  // Java has names such as GMT+05:30, which Intl lacks.
  const fixed = isUtc(name) ? 0 : parseOffset(name);
  if (fixed !== undefined) return () => fixed;
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
  } catch {
    throw unsupported(`the ORC file was written in the time zone "${abbreviate(name)}", which is not known to Node`);
  }
  return byDay((instant) => parseOffset(format.format(instant * 1000).replace(/^.*\s/, "")) ?? 0);
}

function parseOffset(text: string): number | undefined {
  const parts = /^(?:GMT|UTC)?([+-])(\d\d?)(?::(\d\d))?(?::(\d\d))?$/.exec(text);
  if (!parts) return undefined;
  const [, sign, hours, minutes = 0, seconds = 0] = parts;
  return (sign === "-" ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/** Caches offsets by day, because Intl is slow. No zone changes its offset twice in a day. */
function byDay(ask: Zone): Zone {
  const days = new Map<number, { before: number; after: number; change: number }>();
  return (instant) => {
    const number = Math.floor(instant / DAY_SECONDS);
    let day = days.get(number);
    if (!day) {
      let [early, change] = [number * DAY_SECONDS, (number + 1) * DAY_SECONDS];
      const [before, after] = [ask(early), ask(change)];
      while (before !== after && change - early > 1) {
        const middle = Math.floor((early + change) / 2);
        if (ask(middle) === before) early = middle;
        else change = middle;
      }
      if (days.size >= MAX_REMEMBERED_DAYS) days.clear();
      day = { before, after, change };
      days.set(number, day);
    }
    return instant < day.change ? day.before : day.after;
  };
}
