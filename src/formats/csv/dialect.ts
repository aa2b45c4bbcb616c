// How a CSV file is written, detected from its start. What cannot be detected is an error that names the flag.
import { failure } from "../../base/errors.js";
import { abbreviate, formatCount, plural } from "../../base/text.js";
import { skipByteOrderMark, withEndMark } from "../tape/tape.js";
import { findHeader, findRivalHeader, looksLikeData } from "./header.js";
import { likelyMarks, type Marks } from "./marks.js";
import { columnsOf, type FileStart, findDelimiter, type SampleRow, sampleRows } from "./sample.js";
import { type CsvSyntax, MAX_COLUMNS } from "./tokens.js";

/** The header must end within this. */
export const HEAD_BYTES = 1024 * 1024;

export interface CsvDialect extends CsvSyntax {
  format: "csv";
  names: string[];
  /** As it is written; empty if there is none. */
  header: string;
  /** The offset after the header. */
  rowsStart: number;
  marks: Marks;
}

export interface CsvOptions {
  delimiter?: string;
  quoting?: CsvSyntax["quoting"];
  header?: false;
  skipRows?: number;
  decimalMark?: "comma" | "point";
  /** The fields of the user's schema, if there is one. They name the columns of a file with no header. */
  names?: string[];
}

export function findDialect(
  text: Buffer,
  isWhole: boolean,
  options: CsvOptions,
  namedDelimiter?: string,
): { dialect: CsvDialect; warnings: string[] } {
  const bytes = withEndMark(text, HEAD_BYTES);
  const start = skipByteOrderMark(bytes, 0);
  const [hint = "", stated] =
    /^"?sep=([ -~\t])"?[,;\t]*(?:\r\n?|\n)/i.exec(bytes.toString("latin1", start, 1000)) ?? [];
  const from = Math.max(start + hint.length, afterLines(bytes, options.skipRows ?? 0));
  const head: FileStart = { bytes, from, isWhole: isWhole && text.length <= HEAD_BYTES };
  const syntax: CsvSyntax = { delimiter: ",", quoting: options.quoting ?? "double", lineEnd: "\n", isSpaced: false };
  syntax.delimiter = options.delimiter ?? stated ?? findDelimiter(head, syntax, namedDelimiter);

  const rows = sampleRows(head, { ...syntax, isSpaced: syntax.delimiter !== " " });
  if (rows.length === 0) {
    if (head.isWhole && !bytes.includes('"', from))
      return {
        dialect: { ...syntax, format: "csv", names: [], header: "", rowsStart: text.length, marks: "plain" },
        warnings: [],
      };
    const advice = "Perhaps a quote is never closed. If quotes mean nothing in this file, pass --quoting none.";
    throw failure("input", "the first row of the CSV does not end within the file's first MiB", advice);
  }
  const hasHeader = options.header !== false;
  const first = hasHeader && options.skipRows === undefined ? findHeader(rows) : rows[0];
  checkFirstRow(first);
  const written = bytes.toString("utf8", first.start, first.end);
  const lineEnd = (bytes.toString("latin1", first.end, first.next) || "\n") as CsvSyntax["lineEnd"];
  const unquoted = syntax.quoting === "none" ? written : written.replace(/"[^"]*"/g, '""');
  const isSpaced =
    syntax.delimiter !== " " && first.width > 1 && unquoted.split(`${syntax.delimiter} `).length >= first.width;
  const below = rows.slice(rows.indexOf(first) + Number(hasHeader));
  const dialect: CsvDialect = {
    ...syntax,
    format: "csv",
    lineEnd,
    isSpaced,
    names: hasHeader ? columnNames(first.fields) : (options.names ?? columnNames(first.fields.map(() => ""))),
    header: hasHeader ? written : "",
    rowsStart: hasHeader ? first.next : first.start,
    marks: options.decimalMark ?? likelyMarks(columnsOf(below, first.width), syntax.delimiter),
  };

  const quote = ({ start, end }: SampleRow): string => `"${abbreviate(bytes.toString("utf8", start, end), 40)}"`;
  const more = rows.indexOf(first) > 1 ? ` and ${plural(rows.indexOf(first) - 1, "more row")}` : "";
  const rival = hasHeader && options.skipRows === undefined && findRivalHeader(first, below);
  const warnings = [
    first !== rows[0] &&
      `skipped a title above the header, ${quote(rows[0])}${more}; use --skip-rows to set how many lines are skipped`,
    rival &&
      `the row ${quote(rival)} is read as data, but may be the real header; use --skip-rows to set how many lines are above the header`,
    hasHeader &&
      looksLikeData(first, below) &&
      "the header looks like data; if the file has no header, pass --no-header",
  ];
  return { dialect, warnings: warnings.filter((warning) => typeof warning === "string") };
}

function afterLines(bytes: Buffer, count: number): number {
  const [text, lineEnds] = [count > 0 ? bytes.toString("latin1") : "", /\r\n?|\n/g];
  for (let left = count; left > 0; left--)
    if (!lineEnds.test(text)) throw failure("input", `--skip-rows ${count} leaves no header in the file's first MiB`);
  return lineEnds.lastIndex;
}

function checkFirstRow({ width }: SampleRow): void {
  if (width > MAX_COLUMNS)
    throw failure("input", `the CSV has more columns than the limit of ${formatCount(MAX_COLUMNS)}`);
  const advice = "Pass --delimiter, --quoting, or --skip-rows if that row is a title.";
  if (width === 0) throw failure("input", "a field of the first row goes on after its closing quote", advice);
}

/** As Spark names them: a blank name is `_c` and its index, and one that repeats, in any letter case, gets its index. */
function columnNames(fields: readonly string[]): string[] {
  const trimmed = fields.map((field) => field.trim().replace(/\r\n?/g, "\n"));
  const counts = new Map<string, number>();
  for (const name of trimmed) counts.set(name.toLowerCase(), (counts.get(name.toLowerCase()) ?? 0) + 1);
  const taken = new Set(trimmed);
  return trimmed.map((name, index) => {
    if (name !== "" && counts.get(name.toLowerCase()) === 1) return name;
    let numbered = `${name || "_c"}${index}`;
    while (taken.has(numbered)) numbered += "_";
    taken.add(numbered);
    return numbered;
  });
}
