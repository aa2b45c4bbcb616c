// Results as text.
import stringWidth from "string-width";
import { abbreviate, plural, printable, printableLines } from "../../base/text.js";
import { type Cell, cellText, csvLine, jsonLine, Numeral } from "../../formats/output/cells.js";
import { csvHeader } from "../../formats/output/csv.js";
import type { Results } from "./results.js";

export type TextFormat = "csv" | "jsonl" | "table";

export interface FormatOptions {
  rawCsv: boolean;
  /** On a terminal, control characters are escaped, and a table's long values are truncated. */
  isTerminal: boolean;
}

const MAX_TERMINAL_CELL = 80;

export async function* formatResults(
  { names, chunks }: Results,
  format: TextFormat,
  options: FormatOptions,
): AsyncGenerator<string> {
  if (format === "table") return yield* table({ names, chunks }, options);
  const shown = (text: string): string => (options.isTerminal ? printableLines(text) : text);
  if (format === "csv") yield shown(csvHeader(names, options.rawCsv));
  const lineOf = (cells: Cell[]): string =>
    format === "csv" ? csvLine(cells, options.rawCsv) : jsonLine(names, cells);
  for await (const rows of chunks) yield shown(rows.map(lineOf).join(""));
}

/** This many rows are buffered to measure the columns. A wider value after that widens its column from there on. */
const MEASURED_ROWS = 2000;

async function* table({ names, chunks }: Results, { isTerminal }: FormatOptions): AsyncGenerator<string> {
  const textOf = (cell: Cell): string =>
    printable(abbreviate(cell === null ? "NULL" : cellText(cell), isTerminal ? MAX_TERMINAL_CELL : Infinity));
  const columns = names.map((name) => ({ width: stringWidth(textOf(name)), isNumeric: false }));
  function line(texts: string[]): string {
    const padded = texts.map((text, index) => {
      const padding = " ".repeat(columns[index].width - stringWidth(text));
      return columns[index].isNumeric ? padding + text : text + padding;
    });
    return `${padded.join("  ").trimEnd()}\n`;
  }
  const held: string[][] = [];
  let count = 0;
  let hasHeader = false;
  function release(): string {
    const header = hasHeader ? [] : [names.map(textOf), columns.map(({ width }) => "-".repeat(width))];
    hasHeader = true;
    return [...header, ...held.splice(0)].map(line).join("");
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
  yield `${release()}${isTerminal ? `(${plural(count, "row")})\n` : ""}`;
}
