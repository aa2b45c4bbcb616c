// A row of CSV as an array of strings. Quotes count only at the start of a field, as in Excel.
import { STEP, Tape, TOKEN } from "../tape/tape.js";

export const QUOTINGS = ["double", "backslash", "none"] as const;
export const MAX_COLUMNS = 10_000;
export const INCOMPLETE = -1;

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const SPACE = 0x20;
const LINE_FEED = 0x0a;
const RETURN = 0x0d;

export interface CsvSyntax {
  delimiter: string;
  /** How a quote is written within quotes, or that quotes mean nothing. */
  quoting: (typeof QUOTINGS)[number];
  /** Any line end ends a row. Within quotes, this one becomes a line feed. */
  lineEnd: "\n" | "\r\n" | "\r";
  /** Whether the spaces after a delimiter belong to it. */
  isSpaced: boolean;
}

export class CsvTape extends Tape {
  /** How many fields the row has. Those beyond `MAX_COLUMNS` have no token. */
  width = 0;
  /** Whether a field goes on after its closing quote. */
  hasStrayQuote = false;
  private readonly delimiter: number;
  private readonly endsField = new Uint8Array(256);
  private readonly endsRun = new Uint8Array(256);

  constructor(
    bytes: Buffer,
    private readonly syntax: CsvSyntax,
  ) {
    super(bytes);
    this.delimiter = syntax.delimiter.charCodeAt(0);
    for (const byte of [0, LINE_FEED, RETURN, this.delimiter]) this.endsField[byte] = 1;
    this.endsRun[0] = this.endsRun[QUOTE] = 1;
    this.endsRun[RETURN] = Number(syntax.lineEnd !== "\n");
    this.endsRun[BACKSLASH] = Number(syntax.quoting === "backslash");
  }

  /** Makes token 0 the row that starts at `start`, and returns the offset of the next, or `INCOMPLETE`. */
  row(start: number, isLast: boolean): number {
    const { bytes, delimiter, endsField } = this;
    const { isSpaced } = this.syntax;
    const quote = this.syntax.quoting === "none" ? -1 : QUOTE;
    this.size = this.width = 0;
    this.hasStrayQuote = false;
    this.add(TOKEN.array, start, start);
    let at = start;
    do {
      if (isSpaced) while (bytes[at] === SPACE) at++;
      const from = at;
      if (bytes[at] === quote) at = this.quoted(at + 1);
      else {
        while (endsField[bytes[at]] === 0) at++;
        this.addField(TOKEN.string, from, at);
      }
      if (at === INCOMPLETE) return INCOMPLETE;
    } while (bytes[at++] === delimiter);
    const last = bytes[at - 1];
    this.close(0, at - 1);
    if (last === 0) return isLast ? at - 1 : INCOMPLETE;
    if (last !== RETURN) return at;
    return bytes[at] === LINE_FEED ? at + 1 : bytes[at] === 0 && !isLast ? INCOMPLETE : at;
  }

  /** Whether no field of the row holds more than spaces. A lone `""` is how a row of one null is written. */
  get isBlank(): boolean {
    const { bytes } = this;
    if (this.hasStrayQuote || (this.width === 1 && bytes[this.start(0)] === QUOTE)) return false;
    for (let field = STEP; field < this.size; field += STEP)
      for (let at = this.start(field); at < this.end(field); at++)
        if (bytes[at] !== SPACE && bytes[at] !== 0x09) return false;
    return this.width <= MAX_COLUMNS;
  }

  unescape(token: number, target: Buffer, start: number): number {
    const { bytes, endsRun } = this;
    let to = start;
    for (let at = this.start(token), end = this.end(token); at < end; at++) {
      const byte = bytes[at];
      if (endsRun[byte] === 0) target[to++] = byte;
      else if (this.isPair(at)) target[to++] = bytes[++at];
      else target[to++] = byte === RETURN && this.syntax.lineEnd === "\r" ? LINE_FEED : byte;
    }
    return to;
  }

  /** Whether the two bytes at `at`, within quotes, stand for the second. */
  private isPair(at: number): boolean {
    const [first, second] = [this.bytes[at], this.bytes[at + 1]];
    if (first === RETURN) return second === LINE_FEED;
    return second === QUOTE || (first === BACKSLASH && second === BACKSLASH);
  }

  private quoted(start: number): number {
    const { bytes, endsRun, endsField } = this;
    let kind: number = TOKEN.string;
    let at = start;
    for (; ; at++) {
      while (endsRun[bytes[at]] === 0) at++;
      if (bytes[at] === 0) return INCOMPLETE;
      if (this.isPair(at)) at++;
      else if (bytes[at] === QUOTE) break;
      kind = TOKEN.escaped;
    }
    this.addField(kind, start, at++);
    for (; endsField[bytes[at]] === 0; at++) if (bytes[at] !== SPACE) this.hasStrayQuote = true;
    return at;
  }

  private addField(kind: number, start: number, end: number): void {
    if (++this.width <= MAX_COLUMNS) this.add(kind, start, end);
  }
}
