// Commas and points in numbers. 1,5 can be read in one way only, and 1,234 in two.

/**
 * - `plain`: a point marks the fraction, and nothing is known of commas.
 * - `either`: so does a comma, where it cannot group thousands.
 * - `likely-comma`: a comma always does, and a point where it cannot group thousands.
 * - `comma`, `point`: the user says which does. The other groups thousands.
 */
export type Marks = "plain" | "either" | "likely-comma" | "comma" | "point";

/** For each mark of the fraction, the numbers that are written with it. */
const WITH_COMMA = /^[+-]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d+)(?:,\d+(?:e[+-]?\d+)?)?$/i;
const WITH_POINT = /^[+-]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d+(?:e[+-]?\d+)?)?$/i;

/** As French and Nordic spreadsheets group thousands: with no-break spaces. */
const SPACED = /^[+-]?\d{1,3}(?:[\u00a0\u202f]\d{3})+(?:[.,]\d+)?$/;

/** A number as Java writes it, and any other text as it is. Undefined for a number that is in doubt. */
export function withPoint(text: string, marks: Marks): string | undefined {
  if (SPACED.test(text)) return marks === "plain" ? undefined : text.replace(/\s/g, "").replace(",", ".");
  const [fitsComma, fitsPoint] = [WITH_COMMA.test(text), WITH_POINT.test(text)];
  if (!(fitsComma || fitsPoint) || !/[.,]/.test(text)) return text;
  const hasComma = text.includes(",");
  const isComma = marks === "comma" || (hasComma && (marks === "likely-comma" || (marks === "either" && !fitsPoint)));
  if (isComma) return fitsComma ? text.replaceAll(".", "").replace(",", ".") : undefined;
  if (marks === "point") return fitsPoint ? text.replaceAll(",", "") : undefined;
  return hasComma || (marks === "likely-comma" && fitsComma) ? undefined : text;
}

/** What the first fields of a file suggest. Between commas, 1,5 is as likely a list; semicolons are used to leave the comma free. */
export function likelyMarks(fields: readonly string[], delimiter: string): Marks {
  if (delimiter === ",") return "plain";
  const texts = fields.map((field) => field.trim());
  const showsComma = texts.some((text) => text.includes(",") && WITH_COMMA.test(text) && !WITH_POINT.test(text));
  const showsPoint = texts.some((text) => WITH_POINT.test(text) && !WITH_COMMA.test(text));
  const showsLists = texts.some((text) => /^\d+(,\d+){2,}$/.test(text) && !WITH_POINT.test(text));
  if (showsLists || (showsPoint && !showsComma)) return "plain";
  if (showsComma && !showsPoint) return "likely-comma";
  return delimiter === ";" ? "either" : "plain";
}
