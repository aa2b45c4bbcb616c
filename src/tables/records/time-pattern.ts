// The part of Java's DateTimeFormatter patterns that describes a date and time in English.
import { DAY_MILLIS, epochDay } from "../../base/time.js";

/** Gives microseconds since 1970, or undefined if the text does not fit or the time does not exist. */
export type TimeParser = (text: string) => { day: number; micros: bigint } | undefined;

const MONTHS = "January February March April May June July August September October November December".split(" ");
const WEEKDAYS = "Thursday Friday Saturday Sunday Monday Tuesday Wednesday".split(" ");
/** In hours. Other abbreviations mean different things in different countries. */
const ZONE_NAMES: Record<string, number> = {
  Z: 0,
  UTC: 0,
  GMT: 0,
  PST: -8,
  PDT: -7,
  MST: -7,
  MDT: -6,
  CST: -6,
  CDT: -5,
  EST: -5,
  EDT: -4,
  CET: 1,
  CEST: 2,
};
const OFFSET = String.raw`[+-]\d\d(?::?\d\d)?`;

/** What a run of one letter matches, or undefined if it is not supported. */
function expressionFor(letter: string, count: number): string | undefined {
  const names = (all: string[]): string => all.map((name) => (count < 4 ? name.slice(0, 3) : name)).join("|");
  if ("yu".includes(letter)) return count === 2 ? String.raw`\d\d` : String.raw`\d{${count},4}`;
  if (letter === "M" && count > 2) return names(MONTHS);
  if ("MdHhms".includes(letter) && count <= 2) return String.raw`\d{${count},2}`;
  if (letter === "S") return String.raw`\d{1,${count}}`;
  if (letter === "E") return names(WEEKDAYS);
  if (letter === "a") return "AM|PM";
  if ("XxZ".includes(letter)) return `Z|${OFFSET}`;
  return "zV".includes(letter) ? `(?:UTC|GMT)?${OFFSET}|[A-Za-z][\\w/+-]*` : undefined;
}

/** Returns what is wrong with the pattern, if it cannot be used. */
export function compilePattern(pattern: string): TimeParser | string {
  const letters: string[] = [];
  const required = new Set<string>();
  let [source, depth] = ["", 0];
  for (const [token, quoted, letter] of pattern.matchAll(/'((?:[^']|'')*)'|([A-Za-z])\2*|./gs)) {
    if (letter) {
      const expression =
        token.length > 9 || (token.length > 4 && "yu".includes(letter))
          ? undefined
          : expressionFor(letter, token.length);
      if (!expression) return `the pattern letters ${token} are not supported`;
      if (depth === 0 && required.has(token)) return `the pattern has ${token} twice; M is the month, and m the minute`;
      if (depth === 0) required.add(token);
      letters.push(token === "yy" || token === "uu" ? "century" : letter.replace("u", "y").replace(/[XxZV]/, "z"));
      source += `(${expression})`;
    } else if (token === "[" || token === "]") {
      source += token === "[" ? "(?:" : ")?";
      depth += token === "[" ? 1 : -1;
    } else {
      source += (quoted === undefined ? token : quoted.replaceAll("''", "'") || "'").replace(
        /[\\^$.*+?()[\]{}|]/g,
        "\\$&",
      );
    }
  }
  if (!(letters.includes("y") || letters.includes("century")) || !letters.includes("M") || !letters.includes("d")) {
    return "the pattern needs a year (yyyy), a month (MM) and a day (dd)";
  }
  if (letters.includes("h") !== letters.includes("a")) return "an hour of h goes with a, for AM or PM; H counts to 23";
  try {
    const expression = new RegExp(`^${source}$`, "i");
    return (text) => {
      const match = expression.exec(text);
      const parts = match && partsOf(letters, match.slice(1));
      return parts ? resolve(parts) : undefined;
    };
  } catch {
    return "the pattern's brackets do not match";
  }
}

type Parts = Record<string, string | undefined>;

/** Optional sections may each have the same letter. Undefined if those that matched disagree. */
function partsOf(letters: readonly string[], texts: readonly (string | undefined)[]): Parts | undefined {
  const parts: Parts = {};
  for (const [index, letter] of letters.entries()) {
    parts[letter] ??= texts[index];
    if (texts[index] !== undefined && texts[index] !== parts[letter]) return undefined;
  }
  return parts;
}

function resolve(parts: Parts): ReturnType<TimeParser> {
  if (!(parts.y ?? parts.century) || !parts.M || !parts.d || !parts.h !== !parts.a) return undefined;
  const number = (letter: string): number => Number(parts[letter] ?? 0);
  const indexOf = (names: string[], text = ""): number =>
    names.findIndex((name) => name.toLowerCase().startsWith(text.toLowerCase()));
  const month = Number.isNaN(number("M")) ? indexOf(MONTHS, parts.M) + 1 : number("M");
  const day = epochDay(parts.century === undefined ? number("y") : 2000 + number("century"), month, number("d"));
  if (day === undefined || (parts.E && indexOf(WEEKDAYS, parts.E) !== ((day % 7) + 7) % 7)) return undefined;
  if (number("H") > 23 || number("m") > 59 || number("s") > 59 || (parts.h && (number("h") < 1 || number("h") > 12)))
    return undefined;

  const hour = parts.h ? (number("h") % 12) + (parts.a?.toUpperCase() === "PM" ? 12 : 0) : number("H");
  const local = day * DAY_MILLIS + ((hour * 60 + number("m")) * 60 + number("s")) * 1000;
  const offset = parts.z ? offsetMillis(parts.z, local) : 0;
  if (offset === undefined) return undefined;
  return { day, micros: BigInt(local - offset) * 1000n + BigInt((parts.S ?? "").padEnd(6, "0").slice(0, 6)) };
}

const regions = new Map<string, Intl.DateTimeFormat>();

function offsetMillis(zone: string, local: number): number | undefined {
  const written = /^(?:UTC|GMT)?([+-])(\d\d):?(\d\d)?(?::(\d\d))?$/i.exec(zone);
  if (written) {
    const [hours, minutes, seconds] = written.slice(2).map((part) => Number(part ?? 0));
    return hours > 18 || minutes > 59
      ? undefined
      : (written[1] === "-" ? -1000 : 1000) * ((hours * 60 + minutes) * 60 + seconds);
  }
  if (Object.hasOwn(ZONE_NAMES, zone.toUpperCase())) return ZONE_NAMES[zone.toUpperCase()] * 3_600_000;
  if (!zone.includes("/")) return undefined;
  try {
    const format = regions.get(zone) ?? new Intl.DateTimeFormat("en", { timeZone: zone, timeZoneName: "longOffset" });
    regions.set(zone, format);
    const offsetAt = (instant: number): number => offsetMillis(format.format(instant).split(" ").at(-1) ?? "", 0) ?? 0;
    // Where the clocks change, Java takes the offset from before the change.
    const [before, after] = [offsetAt(local - DAY_MILLIS), offsetAt(local + DAY_MILLIS)];
    return offsetAt(local - before) === before || offsetAt(local - after) !== after ? before : after;
  } catch {
    return undefined;
  }
}
