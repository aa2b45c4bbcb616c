// The rows of CSV whose dialect is known. An anchor is the start of a row.
import { failure } from "../../base/errors.js";
import { plural } from "../../base/text.js";
import { type RowHandler, TapeReader } from "../tape/reader.js";
import { skipByteOrderMark, withEndMark } from "../tape/tape.js";
import type { Place } from "../text/reading.js";
import { MAX_RECORD_BYTES, tooLarge } from "../xml/limits.js";
import type { CsvDialect } from "./dialect.js";
import { CsvTape, INCOMPLETE } from "./tokens.js";

export const BELOW_HEADER: Place = { open: ["rows"], isAfterRoot: false };

const TRIAL_BYTES = 256 * 1024;
const TRIAL_ROWS = 4;
const MAX_TRIALS = 1000;
const SKIP_ADVICE = "Correct the row, or pass --on-error skip or --on-error keep.";
const QUOTING = 'If quotes are written \\" or mean nothing, pass --quoting backslash or --quoting none.';

export class CsvReader extends TapeReader {
  protected readonly format = "CSV";
  private readonly tape: CsvTape;
  private readonly header: Buffer;

  constructor(
    handler: RowHandler,
    place: Place,
    private readonly dialect: CsvDialect,
  ) {
    super(handler, place);
    this.tape = new CsvTape(this.text, dialect);
    this.header = Buffer.from(dialect.header);
    if (dialect.lineEnd === "\r") this.lineEnd = 0x0d;
  }

  protected readItems(stop: number, isLast: boolean): boolean {
    if (this.place.open.length === 0) {
      if (this.end < this.dialect.rowsStart) return false;
      this.cursor = this.dialect.rowsStart;
      this.place.open.push(...BELOW_HEADER.open);
    }
    while (this.cursor < this.end) {
      if (this.cursor > stop) return true;
      const next = this.tape.row(skipByteOrderMark(this.text, this.cursor), isLast);
      // To skip such a row might be to skip all the rows up to the next quote.
      if ((next === INCOMPLETE ? this.end : next) - this.cursor > MAX_RECORD_BYTES)
        throw tooLarge("this row", `Perhaps a quote is never closed. ${QUOTING}`);
      if (next === INCOMPLETE && !isLast) return false;
      if (next === INCOMPLETE)
        throw failure("input", "a quote in this row is never closed", `The file may be cut off. ${QUOTING}`);
      this.readRow();
      this.cursor = next;
    }
    return false;
  }

  private readRow(): void {
    const { tape, handler } = this;
    const { length } = this.dialect.names;
    if (tape.isBlank) {
      if (tape.width > 1) handler.skipped?.("emptyRows");
    } else if (tape.hasStrayQuote) {
      this.takeMalformed("a field goes on after its closing quote", `${SKIP_ADVICE} ${QUOTING}`, tape.source(0));
    } else if (tape.width !== length) {
      const problem = `the row has ${plural(tape.width, "field")}, and should have ${length}`;
      const advice = `${SKIP_ADVICE} If the delimiter is not ${JSON.stringify(this.dialect.delimiter)}, pass --delimiter; if there is a title above the header, pass --skip-rows.`;
      this.takeMalformed(problem, advice, tape.source(0), tape);
    } else if (length > 1 && this.isHeader()) handler.skipped?.("repeatedHeaders");
    else this.takeRow(tape, 0);
  }

  /** When files are joined, the header is repeated between the rows. */
  private isHeader(): boolean {
    const { tape, header } = this;
    const start = tape.start(0);
    return tape.end(0) - start === header.length && this.text[start] === header[0] && header.equals(tape.source(0));
  }
}

/** The first line of a stretch of text that starts a few valid rows, or -1. A line within quotes seldom does. */
export function guessRow(text: Buffer, dialect: CsvDialect): number {
  const bytes = withEndMark(text, TRIAL_BYTES);
  const tape = new CsvTape(bytes, dialect);
  const nextLine = (from: number): number => bytes.indexOf(dialect.lineEnd.slice(-1), from) + 1;
  function startsRows(start: number): boolean {
    for (let at = start, rows = 0; rows < TRIAL_ROWS; rows++) {
      at = tape.row(at, false);
      if (at === INCOMPLETE) return rows > 0;
      if (tape.hasStrayQuote || (tape.width !== dialect.names.length && !tape.isBlank)) return false;
    }
    return true;
  }
  for (let at = nextLine(0), trials = 0; at > 0 && trials < MAX_TRIALS; at = nextLine(at), trials++)
    if (startsRows(at)) return at;
  return nextLine(0) || -1;
}
