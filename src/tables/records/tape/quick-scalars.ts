// Values of the usual shapes, read straight from bytes. Like the changeset scanner this may decline, and never guesses:
// `ScalarReader` defines what a value is, and takes all the rest.
import { type Marks, withPoint } from "../../../formats/csv/marks.js";
import { markBits } from "../scalars.js";
import { SEEN } from "../shape.js";

const MINUS = 0x2d;
const POINT = 0x2e;
const COMMA = 0x2c;
const COLON = 0x3a;
const ZERO = 0x30;
const ONE = 0x31;
/** Up to this, both a number's digits and the power of ten are exact, so one division rounds correctly. */
const EXACT_DIGITS = 15;
const POWERS = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const FRACTIONS = ["1.5", "1.234", "1,5", "1,234"];
const DAYS_BEFORE = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];

/** Each method returns the bits of `SEEN` for what it read into `value`, or zero. */
export class QuickScalars {
  value = 0.5;
  /** The bits for each of `FRACTIONS`, or zero if it is declined. */
  private fractions = [SEEN.fraction, SEEN.fraction, 0, 0];

  /** @param readsTimes false if the user's pattern may match text that looks like ISO 8601 */
  constructor(private readonly readsTimes = true) {}

  setMarks(marks: Marks): void {
    const isTaken = (text: string): boolean => withPoint(text, marks) === text.replace(",", ".");
    this.fractions = FRACTIONS.map((text) => (isTaken(text) ? SEEN.fraction | markBits(text, marks) : 0));
  }

  /** @param wantsValue otherwise a long fraction is only recognised */
  number(bytes: Buffer, start: number, end: number, wantsValue: boolean): number {
    const first = bytes[start] === MINUS ? start + 1 : start;
    let digits = 0;
    let markAt = -1;
    for (let at = first; at < end; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
      else if (markAt < 0 && (bytes[at] === POINT || bytes[at] === COMMA)) markAt = at;
      else return 0;
    }
    const whole = (markAt < 0 ? end : markAt) - first;
    if (whole < 1 || whole > EXACT_DIGITS || (whole > 1 && bytes[first] === ZERO)) return 0;
    const signed = first > start ? -digits : digits;
    if (markAt < 0) {
      this.value = signed;
      return (signed | 0) === signed ? SEEN.int32 : SEEN.int64;
    }
    const places = end - markAt - 1;
    const isComma = bytes[markAt] === COMMA;
    const mayGroup = places === 3 && whole <= 3 && bytes[first] !== ZERO;
    const seen = this.fractions[(isComma ? 2 : 0) + (mayGroup ? 1 : 0)];
    if (places === 0 || seen === 0) return 0;
    if (whole + places <= EXACT_DIGITS) this.value = signed / POWERS[places];
    else if (isComma || whole > 10 || digits >= 9e16) return 0;
    else if (wantsValue) this.value = Number(bytes.toString("latin1", start, end));
    if (whole > 1 || places > 2 || isComma || first > start || bytes[markAt + 1] !== ONE) return seen;
    return seen | (places === 1 ? SEEN.pointOne : bytes[end - 1] === ZERO ? SEEN.pointTen : 0);
  }

  boolean(bytes: Buffer, start: number, end: number): number {
    const word = end - start === 4 ? "true" : "false";
    if (end - start !== word.length) return 0;
    for (let index = 0; index < word.length; index++)
      if ((bytes[start + index] | 0x20) !== word.charCodeAt(index)) return 0;
    this.value = word.length === 4 ? 1 : 0;
    return SEEN.boolean;
  }

  /** A date gives days, and a timestamp microseconds, which a double holds exactly in the years taken. */
  time(bytes: Buffer, start: number, end: number): number {
    if (!this.readsTimes || end - start < 10 || bytes[start + 4] !== MINUS || bytes[start + 7] !== MINUS) return 0;
    const year = pair(bytes, start) * 100 + pair(bytes, start + 2);
    const day = epochDay(year, pair(bytes, start + 5), pair(bytes, start + 8));
    if (Number.isNaN(day)) return 0;
    this.value = day;
    if (end - start === 10) return SEEN.date;

    const isJoined = bytes[start + 10] === 0x54 || bytes[start + 10] === 0x20;
    if (end - start < 19 || !isJoined || bytes[start + 13] !== COLON || bytes[start + 16] !== COLON) return 0;
    const [hour, minute, second] = [pair(bytes, start + 11), pair(bytes, start + 14), pair(bytes, start + 17)];
    let [at, micros] = [start + 19, 0];
    if (at < end && bytes[at] === POINT) {
      for (at++; at < end && at < start + 26 && bytes[at] >= ZERO && bytes[at] <= 0x39; at++)
        micros += (bytes[at] - ZERO) * POWERS[start + 25 - at];
      if (at === start + 20) return 0;
    }
    const offset = zoneMinutes(bytes, at, end);
    if (!(hour < 24 && minute < 60 && second < 60) || Number.isNaN(offset)) return 0;
    this.value = (((day * 24 + hour) * 60 + minute - offset) * 60 + second) * 1e6 + micros;
    return SEEN.timestamp;
  }
}

/** Two digits, or NaN. */
function pair(bytes: Buffer, at: number): number {
  const [tens, ones] = [bytes[at] - ZERO, bytes[at + 1] - ZERO];
  return tens >= 0 && tens <= 9 && ones >= 0 && ones <= 9 ? tens * 10 + ones : Number.NaN;
}

/** From 1901 to 2099 every fourth year is a leap year. */
function epochDay(year: number, month: number, day: number): number {
  if (!(year > 1900 && year < 2100 && month >= 1 && month <= 12 && day >= 1)) return Number.NaN;
  const leap = year % 4 === 0 ? 1 : 0;
  if (day > DAYS_BEFORE[month] - DAYS_BEFORE[month - 1] + (month === 2 ? leap : 0)) return Number.NaN;
  return (year - 1970) * 365 + ((year - 1969) >> 2) + DAYS_BEFORE[month - 1] + (month > 2 ? leap : 0) + day - 1;
}

function zoneMinutes(bytes: Buffer, at: number, end: number): number {
  if (at === end || (at + 1 === end && bytes[at] === 0x5a)) return 0;
  const sign = bytes[at] === MINUS ? -1 : bytes[at] === 0x2b ? 1 : Number.NaN;
  const hours = pair(bytes, at + 1);
  const minutes = at + 3 === end ? 0 : at + 6 === end && bytes[at + 3] === COLON ? pair(bytes, at + 4) : Number.NaN;
  return hours < 18 && minutes < 60 ? sign * (hours * 60 + minutes) : Number.NaN;
}
