// Reads the text of an attribute. Each function returns the value, or else a description of the problem.
import { looksLikeIsoTime, parseIsoTime } from "../../base/time.js";

export function toInteger(text: string, bits = 64): bigint | string {
  if (!/^[+-]?\d+$/.test(text)) return "is not a whole number";
  const fits = text.replace(/^[+-]?0*/, "").length < 20 && BigInt.asIntN(bits, BigInt(text)) === BigInt(text);
  return fits ? BigInt(text) : `does not fit in ${bits} bits`;
}

export function toDouble(text: string): number | string {
  const isNumber = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number.isFinite(Number(text));
  if (isNumber) return Number(text);
  return text.includes(",") ? "is ambiguous: write numbers with a decimal point and no commas" : "is not a number";
}

/** Milliseconds since 1970. */
export function toTime(text: string): bigint | string {
  const millis = parseIsoTime(text);
  if (millis !== undefined) return BigInt(millis);
  if (looksLikeIsoTime(text)) return "is not a date and time that exists";
  const what = /^\d\d?[/.-]\d\d?[/.-]\d\d/.test(text)
    ? "is ambiguous, because either the day or the month could be first"
    : "is not a time";
  return `${what}: write it as 2020-04-03T12:00:00Z`;
}
