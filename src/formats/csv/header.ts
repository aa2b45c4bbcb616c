// Finds the header among the first rows of a CSV file, and the signs that it may be the wrong row.
import { failure } from "../../base/errors.js";
import { abbreviate } from "../../base/text.js";
import { columnsOf, type SampleRow, tableRows } from "./sample.js";

/** A number, a boolean, a date or a time. */
const VALUE = /^\s*([+-]?\d[\d.,]*(e[+-]?\d+)?|true|false|(\d\d?|\d{4})[/-]\d\d?[/-]\d\d.*|\d\d?:\d\d[\d:.]*)\s*$/i;
const MISSING = /^\s*(|[-?.]+|#?n[/.]?a\.?|nan|null|none|nil|unknown|missing|\\N)\s*$/i;
const YEAR = /^(19|20)\d\d$/;
/** How far below the first row another row may still be the real header. */
const MAX_TITLE_ROWS = 10;

/** A comment starts with # or //. A title has fewer fields than the table, or a spreadsheet has padded it with empty ones. */
export function findHeader(rows: SampleRow[]): SampleRow {
  const afterComments = rows.findIndex(({ fields }) => !/^\s*(#|\/\/)/.test(fields[0]));
  if (afterComments > 0 && namesValues(rows[afterComments], rows.slice(afterComments + 1))) return rows[afterComments];
  const width = tableRows(rows)[0]?.width ?? 1;
  const filled = ({ fields }: SampleRow): number => fields.filter((field) => field.trim() !== "").length;
  const isNarrow = (row: SampleRow): boolean => 2 * filled(row) <= width;
  const index = rows.findIndex((row) => row.width === width && !(isNarrow(row) && row.fields[width - 1] === ""));
  if (index <= 0 || width === 1) return rows[0];

  const [above, header, below] = [rows.slice(0, index), rows[index], rows.slice(index + 1)];
  const isAboveValues = filled(header) >= Math.max(2, width - 1) && !hasValue(header) && below.some(hasValue);
  // A note or a total may be set apart too, below a table that has empty columns beside it.
  const isFootnote = isNarrow(header) || (below.length === 0 && above.length > 1);
  const isSetApart = header.followsBlank && above.every(isNarrow) && !isFootnote && !VALUE.test(header.fields[0]);
  // Names for most of the columns are a header that lacks some, as where each row ends with a delimiter.
  const isTitle = (row: SampleRow): boolean =>
    isNarrow(row) || (filled(row) < width && (hasValue(row) || header.followsBlank));
  if (isSetApart || (isAboveValues && above.every(isTitle))) return header;
  const isPadded = rows[0].width === width;
  if (filled(rows[0]) > 1 || (isPadded && filled(header) < 2) || (isPadded && VALUE.test(header.fields[0])))
    return rows[0];
  const problem = `the first row, "${abbreviate(rows[0].fields[0], 40)}", may be a title or the header: later rows have ${width} fields`;
  const advice =
    "Give the number of lines above the header with --skip-rows, which may be 0. If the file is one column, give a --delimiter that it does not contain.";
  throw failure("input", problem, advice);
}

/** A row below the header that looks like the real one. */
export function findRivalHeader(header: SampleRow, below: readonly SampleRow[]): SampleRow | undefined {
  if (below.length > 1 && /^(#|\/\/) /.test(header.fields[0]) && !below.some(hasValue)) return below[0];
  const top = below.slice(0, MAX_TITLE_ROWS);
  const index = top.findLastIndex((row, at) => namesValues(row, below.slice(at + 1)));
  if (index < 0 || String(top[index].fields) === String(header.fields)) return undefined;
  // A title may hold a date, but a row with the values of the last row is data.
  const kindsOf = ({ fields }: SampleRow): string => String(fields.map((field) => VALUE.test(field)));
  const isData = (row: SampleRow): boolean => hasValue(row) && kindsOf(row) === kindsOf(below[below.length - 1]);
  return top.slice(0, index).some(isData) ? undefined : top[index];
}

/** Whether a field of the header has the same form as most of its column, or is repeated in it. */
export function looksLikeData(header: SampleRow, below: readonly SampleRow[]): boolean {
  const names = header.fields.map((field) => field.trim());
  if (VALUE.test(names[0])) return true;
  // Columns may be numbered: 1, 2, 3.
  const numbers = names.filter((name) => /^\d+$/.test(name)).map(Number);
  const isNumbered = numbers.length > 2 && numbers.every((number, index) => number === numbers[0] + index);
  const written = String(header.fields);
  const others = below.filter(({ fields }) => String(fields) !== written);
  return columnsOf(others, names.length).some((column, index) => {
    const [name, filled] = [names[index], column.filter((field) => !MISSING.test(field))];
    if (filled.filter((field) => field === name).length > 1) return true;
    const form = formOf(name);
    if (form === name || (isNumbered && form === "<number>")) return false;
    // A year is a usual name for a column of other numbers.
    const isAlike = (field: string): boolean => (YEAR.test(name) ? YEAR.test(field) : formOf(field) === form);
    return 2 * filled.filter(isAlike).length > filled.length;
  });
}

/** The text with each number, boolean, e-mail address or URL replaced by a mark for its kind. */
function formOf(text: string): string {
  if (/^(true|false)$/i.test(text)) return "<boolean>";
  if (/^[^\s@]+@[^\s@]+$|^https?:/.test(text)) return "<address>";
  return text.replace(/^[+-](?=\d)/, "").replace(/\d[\d.,]*/g, "<number>");
}

function hasValue({ fields }: SampleRow): boolean {
  return fields.some((field) => VALUE.test(field));
}

/** Whether a row has only words, and one of them stands above a column that has only values. */
function namesValues(row: SampleRow, below: readonly SampleRow[]): boolean {
  if (hasValue(row)) return false;
  const table = below.filter(({ width }) => width === row.width);
  return columnsOf(table, row.fields.length).some((column, index) => {
    const filled = column.filter((field) => !MISSING.test(field));
    return !MISSING.test(row.fields[index]) && filled.length > 0 && filled.every((field) => VALUE.test(field));
  });
}
