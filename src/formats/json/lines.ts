// JSON Lines. An error makes only its own line invalid. An anchor is the start of a line.

import { TapeReader } from "../tape/reader.js";
import { STEP, skipByteOrderMark, TOKEN } from "../tape/tape.js";
import { MAX_RECORD_BYTES } from "../xml/limits.js";
import { DEPTH_ADVICE, FAILED, JsonTape, skipSpace } from "./tokens.js";

const LINE_FEED = 0x0a;
const ADVICE =
  "Correct the line, or pass --on-error skip or --on-error keep. If records span lines, pass --input-format json.";

export class JsonLinesReader extends TapeReader {
  protected readonly format = "JSON";
  private readonly tape = new JsonTape(this.text);

  protected readItems(stop: number, isLast: boolean): boolean {
    const text = this.text.subarray(0, this.end);
    while (this.cursor < this.end) {
      if (this.cursor > stop && !this.place.skipping) return true;
      const found = text.indexOf(LINE_FEED, this.cursor);
      const end = found < 0 ? this.end : found;
      if (!this.place.skipping && end - this.cursor > MAX_RECORD_BYTES)
        this.takeOversize("this line", "If it contains many rows, pass --input-format json.");
      if (found < 0 && !isLast) {
        if (this.place.skipping) this.cursor = this.wholeEnd;
        return false;
      }
      if (!this.place.skipping) this.readLine(end);
      this.place.skipping = undefined;
      this.cursor = Math.min(end + 1, this.end);
    }
    return false;
  }

  private readLine(end: number): void {
    const { tape, text } = this;
    const lineEnd = text[end];
    text[end] = 0;
    tape.size = 0;
    let at = skipSpace(text, skipByteOrderMark(text, this.cursor));
    while (at !== FAILED && at < end) {
      at = tape.value(at);
      if (at !== FAILED) at = skipSpace(text, at);
    }
    const problem = at === FAILED ? tape.problem : undefined;
    text[end] = lineEnd;
    if (problem) {
      this.takeMalformed(
        problem,
        tape.isTooDeep ? DEPTH_ADVICE : ADVICE,
        text.subarray(this.cursor, text[end - 1] === 0x0d ? end - 1 : end),
      );
      return;
    }
    for (let token = 0; token < tape.size; token = tape.next(token)) {
      if (tape.kind(token) !== TOKEN.array) this.takeRow(tape, token);
      else for (let row = token + STEP; row < tape.next(token); row = tape.next(row)) this.takeRow(tape, row);
    }
  }
}

/** The first anchor in a stretch of text, or -1. */
export function guessLine(text: Buffer): number {
  const found = text.indexOf(LINE_FEED);
  return found < 0 ? found : found + 1;
}
