// What the readers of JSON and CSV share: the text, its checks, and where in it an error is.
import { isUtf8 } from "node:buffer";
import { copyInto } from "../../base/chunks.js";
import { amend, type ErrorDetails, failure, hasCode, OsmChangesetsError } from "../../base/errors.js";
import { emptyTally, oversize, type Place, type Reader, TEXT_CAPACITY } from "../text/reading.js";
import type { Tape } from "./tape.js";

export interface RowHandler {
  /** Whether an `invalid-record` error from the calls below is skipped rather than thrown. */
  readonly skipsInvalid: boolean;
  /** The tape is valid only during the call. */
  row(tape: Tape, token: number): void;
  /** Takes a record that cannot be a row. A CSV row with too many or too few fields comes with its fields. */
  unreadable(error: OsmChangesetsError, text: Buffer, fields?: Tape): void;
  /** Called for a line of CSV that looks like a row but is not one. */
  skipped?(what: "emptyRows" | "repeatedHeaders"): void;
}

/** A thread's readers take turns, and none waits in the middle of a job. */
let sharedText: Buffer | undefined;

export abstract class TapeReader implements Reader {
  readonly tally = emptyTally();
  readonly place: Place;
  protected readonly text: Buffer;
  protected cursor = 0;
  protected end = 0;
  protected abstract readonly format: "JSON" | "CSV";
  /** The byte that lines are counted by. */
  protected lineEnd = 0x0a;
  private checked = 0;
  private counted = 0;

  constructor(
    protected readonly handler: RowHandler,
    place: Place,
  ) {
    this.place = structuredClone(place);
    sharedText ??= Buffer.allocUnsafeSlow(TEXT_CAPACITY + 1);
    this.text = sharedText;
  }

  push(chunk: Uint8Array): void {
    copyInto(this.text, this.end, chunk);
    this.end += chunk.length;
  }

  read(stop = Infinity): boolean {
    return this.advance(stop - this.tally.bytes, false);
  }

  finish(): void {
    this.advance(Infinity, true);
  }

  /** Returns true at an anchor from `stop` on, and false if it needs more text. */
  protected abstract readItems(stop: number, isLast: boolean): boolean;

  protected takeRow(tape: Tape, token: number): void {
    this.tally.records++;
    try {
      this.handler.row(tape, token);
    } catch (error) {
      this.skipInvalid(error, tape.source(token));
    }
  }

  protected takeMalformed(problem: string, advice: string, text: Buffer, fields?: Tape): void {
    this.takeUnreadable(new OsmChangesetsError({ code: "invalid-record", problem, advice }), text, fields);
  }

  /** Takes the record at the cursor as one that is too large, and starts to skip it. */
  protected takeOversize(what: string, advice: string): void {
    const { error, excerpt } = oversize(what, this.text.subarray(this.cursor), advice);
    this.takeUnreadable(error, excerpt);
    this.place.skipping = { name: "", depth: 0, until: "" };
  }

  private takeUnreadable(invalid: OsmChangesetsError, text: Buffer, fields?: Tape): void {
    this.tally.records++;
    try {
      this.handler.unreadable(invalid, text, fields);
    } catch (error) {
      this.skipInvalid(error, text);
    }
  }

  private skipInvalid(error: unknown, text: Buffer): void {
    if (!this.handler.skipsInvalid || !hasCode(error, "invalid-record")) throw error;
    this.tally.rejections.push({ ...error.details, ...this.location(), xml: text.toString() });
  }

  private advance(stop: number, isLast: boolean): boolean {
    try {
      this.check(isLast);
      this.text[this.end] = 0;
      return this.readItems(stop, isLast);
    } catch (error) {
      throw amend(error, () => this.location());
    } finally {
      this.discardRead();
    }
  }

  /** Checks that the new bytes are text, all but a last character that may not be whole yet. */
  private check(isLast: boolean): void {
    const { text } = this;
    let { end } = this;
    if (!isLast && text[end - 1] >= 0x80) while (end > Math.max(this.checked, this.end - 4) && text[--end] < 0xc0);
    const bytes = text.subarray(this.checked, end);
    const zero = text.subarray(0, this.end).indexOf(0, this.checked);
    if (zero >= 0) {
      this.cursor = zero;
      const advice = "If the file is in UTF-16, pass --encoding utf-16le or utf-16be. Otherwise fetch it again.";
      throw failure("input", `the ${this.format} is damaged: it holds a zero byte`, advice);
    }
    if (!isUtf8(bytes)) {
      const at = Buffer.from(bytes.toString()).findIndex((byte, index) => byte !== bytes[index]);
      this.cursor = this.checked + at;
      const before = JSON.stringify(bytes.toString("utf8", Math.max(0, at - 24), at));
      const advice =
        "Name the file's encoding with --encoding. In western Europe and the Americas, Excel saves windows-1252.";
      throw failure("input", `invalid UTF-8 after ${before}`, advice);
    }
    this.checked = end;
  }

  private location(): Pick<ErrorDetails, "line" | "offset" | "format"> {
    this.countLines();
    return { line: this.tally.lines + 1, offset: this.tally.bytes + this.cursor, format: this.format };
  }

  private countLines(): void {
    const read = this.text.subarray(this.counted, this.cursor);
    for (let at = read.indexOf(this.lineEnd); at >= 0; at = read.indexOf(this.lineEnd, at + 1)) this.tally.lines++;
    this.counted = this.cursor;
  }

  private discardRead(): void {
    const { cursor } = this;
    this.countLines();
    this.tally.bytes += cursor;
    this.text.copyWithin(0, cursor, this.end);
    this.end -= cursor;
    this.checked = Math.max(0, this.checked - cursor);
    this.cursor = this.counted = 0;
  }

  /** The end of the last whole character. Skipping stops there, because the next reader must start at a character. */
  protected get wholeEnd(): number {
    return this.checked;
  }
}
