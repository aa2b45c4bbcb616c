// Results as text.
import stringWidth from "string-width";
import { abbreviate, formatBytes, plural, printable, printableLines } from "../../base/text.js";
import { Binary, type Cell, cellText, csvLine, jsonLine, Numeral } from "../../formats/output/cells.js";
import { csvHeader } from "../../formats/output/csv.js";
import { geoJson } from "./geojson.js";
import type { Results } from "./results.js";

export interface FormatOptions {
  header: boolean;
  rawCsv: boolean;
  /** On a terminal, control characters are escaped, and a table's long values are truncated. */
  isTerminal: boolean;
}

const MAX_TERMINAL_CELL = 80;
const MAX_HEX_DIGITS = 32;

const FORMATS = { csv, jsonl, table, markdown, geojson: geoJson };
export type TextFormat = keyof typeof FORMATS;

export async function* formatResults(
  results: Results,
  format: TextFormat,
  options: FormatOptions,
): AsyncGenerator<string> {
  for await (const text of FORMATS[format](results, options)) yield options.isTerminal ? printableLines(text) : text;
}

async function* csv({ names, chunks }: Results, { header, rawCsv }: FormatOptions): AsyncGenerator<string> {
  if (header) yield csvHeader(names, rawCsv);
  for await (const rows of chunks) yield rows.map((row) => csvLine(row, rawCsv)).join("");
}

async function* jsonl({ names, chunks }: Results): AsyncGenerator<string> {
  for await (const rows of chunks) yield rows.map((row) => jsonLine(names, row)).join("");
}

async function* markdown({ names, chunks }: Results): AsyncGenerator<string> {
  const line = (cells: Cell[]): string => `| ${cells.map(markdownText).join(" | ")} |\n`;
  yield `${line(names)}${"|---".repeat(names.length)}|\n`;
  for await (const rows of chunks) yield rows.map(line).join("");
}

/** What could start formatting, a link, HTML attributes or a new cell. An underscore within a word cannot. */
const MARKDOWN_SIGNS = /[\\`*[\]{}|~$@]|(?<![a-z\d])_|_(?![a-z\d])|:(?=\/\/)|(?<=www)\./gi;

function markdownText(cell: Cell): string {
  const plain = cell === null ? "" : cellText(cell).replaceAll("\r\n", "\n");
  const text = printableLines(plain).replace(MARKDOWN_SIGNS, "\\$&");
  // Not every dialect of Markdown lets a backslash escape HTML.
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("\n", "<br>");
}

/** This many rows are buffered to measure the columns. A wider value after that widens its column from there on. */
const MEASURED_ROWS = 2000;

async function* table({ names, chunks }: Results, { header, isTerminal }: FormatOptions): AsyncGenerator<string> {
  function textOf(cell: Cell): string {
    if (cell instanceof Binary && cell.text.length > MAX_HEX_DIGITS)
      return `${abbreviate(cell.text, MAX_HEX_DIGITS)} (${formatBytes(cell.text.length / 2)})`;
    return printable(abbreviate(cell === null ? "NULL" : cellText(cell), isTerminal ? MAX_TERMINAL_CELL : Infinity));
  }
  const columns = names.map((name) => ({ width: header ? stringWidth(textOf(name)) : 0, isNumeric: false }));
  function line(texts: string[]): string {
    const padded = texts.map((text, index) => {
      const padding = " ".repeat(columns[index].width - stringWidth(text));
      return columns[index].isNumeric ? padding + text : text + padding;
    });
    return `${padded.join("  ").trimEnd()}\n`;
  }
  const held: string[][] = [];
  let count = 0;
  let needsHeader = header;
  function release(): string {
    const top = needsHeader ? [names.map(textOf), columns.map(({ width }) => "-".repeat(width))] : [];
    needsHeader = false;
    return [...top, ...held.splice(0)].map(line).join("");
  }

  for await (const rows of chunks) {
    for (const row of rows) {
      const texts = row.map(textOf);
      for (const [index, column] of columns.entries()) {
        column.width = Math.max(column.width, stringWidth(texts[index]));
        column.isNumeric ||=
          typeof row[index] === "number" || typeof row[index] === "bigint" || row[index] instanceof Numeral;
      }
      held.push(texts);
    }
    count += rows.length;
    if (count >= MEASURED_ROWS) yield release();
  }
  yield `${release()}${isTerminal && header ? `(${plural(count, "row")})\n` : ""}`;
}
