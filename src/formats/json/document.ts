// JSON in any layout: objects and arrays of objects, one after another. An anchor is the start of a row.
// After a syntax error the start of the next row is unknown, so the error ends the run.
import { failure } from "../../base/errors.js";
import { TapeReader } from "../tape/reader.js";
import { skipByteOrderMark, withEndMark } from "../tape/tape.js";
import { type Place, PROLOG, PUSH_BYTES, type SkipState } from "../text/reading.js";
import { MAX_RECORD_BYTES } from "../xml/limits.js";
import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COMMA,
  DEPTH_ADVICE,
  FAILED,
  JsonTape,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  skipSpace,
} from "./tokens.js";

/** In an array of rows, a place's `open` names the last item that was read. Outside an array it is empty. */
const AFTER = { bracket: "[", comma: ",", row: "row" };
const TRIAL_BYTES = 256 * 1024;

export class JsonReader extends TapeReader {
  protected readonly format = "JSON";
  private readonly tape = new JsonTape(this.text);
  /** A long row is parsed from its start each time, so the next attempt waits until this much of it is there. */
  private wantedBytes = 0;

  protected readItems(stop: number, isLast: boolean): boolean {
    const { text, place } = this;
    while (!place.skipping || this.skipOversize(place.skipping)) {
      this.cursor = skipSpace(text, this.cursor);
      if (this.cursor >= this.wholeEnd) break;
      if (this.passPunctuation(text[this.cursor])) continue;
      if (this.cursor >= stop && text[this.cursor] === OPEN_OBJECT) return true;
      if (!this.readRow(isLast)) break;
    }
    if (!isLast || (this.cursor === this.end && place.open.length === 0 && !place.skipping)) return false;
    const where = this.cursor < this.end || place.skipping ? "in the middle of a row" : "before the ] of its array";
    throw failure("input", `the JSON ends ${where}`, "The file is cut off. If it is a download, fetch it again.");
  }

  /** Returns false where a row should start. */
  private passPunctuation(byte: number): boolean {
    const { open } = this.place;
    if (open.length === 0) {
      const afterMark = skipByteOrderMark(this.text, this.cursor);
      if (afterMark > this.cursor) this.cursor = afterMark - 1;
      else if (byte === OPEN_ARRAY) open.push(AFTER.bracket);
      else return false;
    } else if (byte === CLOSE_ARRAY && open[0] !== AFTER.comma) open.pop();
    else if (open[0] !== AFTER.row) return false;
    else if (byte === COMMA) open[0] = AFTER.comma;
    else {
      this.tape.fail(this.cursor, "a comma or ]");
      throw this.malformed();
    }
    this.cursor++;
    return true;
  }

  /** Returns false if more text is needed. */
  private readRow(isLast: boolean): boolean {
    const { tape, place } = this;
    const available = this.end - this.cursor;
    if (available < this.wantedBytes && !isLast) return false;
    this.wantedBytes = 0;
    tape.size = 0;
    const end = tape.value(this.cursor);
    if (end === FAILED && !tape.isCut) throw this.malformed();
    if ((end === FAILED ? this.end : end) - this.cursor > MAX_RECORD_BYTES) {
      this.takeOversize("this row", "If the rows are an array within it, take them out first: jq -c '.NAME[]' FILE");
    } else {
      if (end === FAILED && available > PUSH_BYTES) this.wantedBytes = Math.min(4 * available, MAX_RECORD_BYTES + 1);
      // A number may go on in the next chunk.
      if (end === FAILED || (end === this.end && !isLast)) return false;
      this.takeRow(tape, 0);
      this.cursor = end;
    }
    if (place.open.length > 0) place.open[0] = AFTER.row;
    return true;
  }

  /** Counts brackets outside strings, and returns whether the row has ended. */
  private skipOversize(state: SkipState): boolean {
    while (this.cursor < this.wholeEnd) {
      const byte = this.text[this.cursor++];
      if (state.until === "\\") state.until = '"';
      else if (state.until === '"') state.until = byte === BACKSLASH ? "\\" : byte === QUOTE ? "" : '"';
      else if (byte === QUOTE) state.until = '"';
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) state.depth++;
      else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) state.depth--;
      if (state.depth > 0 || state.until !== "") continue;
      this.place.skipping = undefined;
      return true;
    }
    return false;
  }

  private malformed(): Error {
    this.cursor = this.tape.errorAt;
    const advice =
      "Correct the file. If each record is a line, you can skip bad lines with --input-format jsonl --on-error skip.";
    return failure("input", this.tape.problem, this.tape.isTooDeep ? DEPTH_ADVICE : advice);
  }
}

/** Where the later rows of a document that starts with `head` probably are. */
export function placeOfRows(head: Buffer): Place {
  const isArray = head[skipSpace(head, skipByteOrderMark(head, 0))] === OPEN_ARRAY;
  return isArray ? { open: [AFTER.comma], isAfterRoot: false } : PROLOG;
}

/** The first `{` of a stretch of text that is followed by nothing but rows, or -1. An inner one soon runs into a name or a `}`. */
export function guessRow(text: Buffer, { open }: Place): number {
  const bytes = withEndMark(text, TRIAL_BYTES);
  const tape = new JsonTape(bytes);
  for (let first = bytes.indexOf(OPEN_OBJECT), at = first; first >= 0; first = at = bytes.indexOf(OPEN_OBJECT, at)) {
    while (bytes[at] === OPEN_OBJECT) {
      tape.size = 0;
      const end = tape.value(at);
      at = end === FAILED ? tape.errorAt : skipSpace(bytes, end);
      if (end === FAILED) break;
      if (open.length === 0) continue;
      if (bytes[at] !== COMMA && bytes[at] !== CLOSE_ARRAY) break;
      at = skipSpace(bytes, at + 1);
    }
    if (bytes[at] === 0) return first;
  }
  return -1;
}
