// Commas and points in numbers. 1,5 can be read in one way only, and 1,234 in two.

/**
 * - `plain`: a point marks the fraction, and nothing is known of commas.
 * - `either`: so does a comma, where it cannot group thousands.
 * - `likely-comma`: a comma always does, and a point where it cannot group thousands.
 * - `weak-point`, `weak-comma`: read as `plain` and `likely-comma`, but on little evidence, which leads to warnings.
 * - `comma`, `point`: the user says which does. The other groups thousands.
 */
export type Marks = "plain" | "either" | "likely-comma" | "weak-point" | "weak-comma" | "comma" | "point";

/** For each mark of the fraction, the numbers that are written with it. */
const WITH_COMMA = /^[+-]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d+)(?:,\d+(?:e[+-]?\d+)?)?$/i;
const WITH_POINT = /^[+-]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d+(?:e[+-]?\d+)?)?$/i;

/** As French and Nordic spreadsheets group thousands: with no-break spaces. */
const SPACED = /^[+-]?\d{1,3}(?:[\u00a0\u202f]\d{3})+(?:[.,]\d+)?$/;

/** A number as Java writes it, and any other text as it is. Undefined for a number that is ambiguous. */
export function withPoint(text: string, guess: Marks): string | undefined {
  const marks = guess === "weak-point" ? "plain" : guess === "weak-comma" ? "likely-comma" : guess;
  if (SPACED.test(text)) return marks === "plain" ? undefined : text.replace(/\s/g, "").replace(",", ".");
  const [fitsComma, fitsPoint] = [WITH_COMMA.test(text), WITH_POINT.test(text)];
  if (!(fitsComma || fitsPoint) || !/[.,]/.test(text)) return text;
  const hasComma = text.includes(",");
  const isComma = marks === "comma" || (hasComma && (marks === "likely-comma" || (marks === "either" && !fitsPoint)));
  if (isComma) return fitsComma ? text.replaceAll(".", "").replace(",", ".") : undefined;
  if (marks === "point") return fitsPoint ? text.replaceAll(",", "") : undefined;
  return hasComma || (marks === "likely-comma" && fitsComma) ? undefined : text;
}

/** Whether a number's only mark may start a fraction or group thousands. */
export function isAmbiguous(text: string): boolean {
  return /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/.test(text);
}

/** Detects the marks from the first rows of a file, given as columns. */
export function likelyMarks(columns: readonly string[][], delimiter: string): Marks {
  // A number among words says nothing about the file.
  const numeric = columns
    .map((fields) => fields.filter((text) => text !== ""))
    .filter((texts) => 2 * texts.filter((text) => /^[+-]?\d[\d.,\s]*(e[+-]?\d+)?$/i.test(text)).length >= texts.length);
  const texts = numeric.flat();
  const commas = texts.filter(provesComma);
  const points = texts.filter((text) => WITH_POINT.test(text) && !WITH_COMMA.test(text));
  const withoutCommas = points.length > 1 ? "plain" : "weak-point";
  // A comma as the delimiter proves nothing: Google Sheets uses it in every locale. But 1,5 may then be a list.
  if (delimiter === ",") return points.length === 0 ? "weak-point" : "plain";
  // Semicolons are used to leave the comma free for numbers.
  const hasLists = texts.some((text) => /^\d+(,\d+){2,}$/.test(text) && !WITH_POINT.test(text));
  if (hasLists || (points.length > 0 && commas.length === 0)) return withoutCommas;
  if (points.length > 0 || commas.length === 0) return delimiter === ";" ? "either" : withoutCommas;

  const isAmbiguousComma = (text: string): boolean => text.includes(",") && isAmbiguous(text);
  const hasUndecidedColumn = numeric.some((each) => each.some(isAmbiguousComma) && !each.some(provesComma));
  // One cell does not decide, and neither do cells that all look like short lists: 1,2 and 3,4.
  const isWeak = commas.length < 2 || commas.every((text) => /^\d,\d$/.test(text));
  if (hasUndecidedColumn && isWeak) return "weak-point";
  if (hasUndecidedColumn && delimiter !== ";") return "either";
  return isWeak && (delimiter !== ";" || texts.some(isAmbiguousComma)) ? "weak-comma" : "likely-comma";
}

function provesComma(text: string): boolean {
  return text.includes(",") && WITH_COMMA.test(text) && !WITH_POINT.test(text);
}
