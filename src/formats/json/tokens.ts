// JSON as RFC 8259 has it, with NaN and Infinity, which Python writes and Spark reads.
import { abbreviate } from "../../base/text.js";
import { Tape, TOKEN } from "../tape/tape.js";
import { MAX_DEPTH } from "../xml/limits.js";

export const FAILED = -1;
const TOO_DEEP = null;
export const DEPTH_ADVICE = "Flatten or remove the deepest values first, for example with jq.";

export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const BACKSLASH = 0x5c;
export const OPEN_ARRAY = 0x5b;
export const CLOSE_ARRAY = 0x5d;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;
const COLON = 0x3a;
const MINUS = 0x2d;
const LETTER_U = 0x75;

const ENDS_RUN = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(byte < 0x20 || byte === QUOTE || byte === BACKSLASH),
);
const ESCAPES = new Uint8Array(256);
for (const [letter, value] of ['""', "\\\\", "//", "b\b", "f\f", "n\n", "r\r", "t\t"])
  ESCAPES[letter.charCodeAt(0)] = value.charCodeAt(0);
const HEX = Int8Array.from({ length: 256 }, (_, byte) =>
  "0123456789abcdef".indexOf(String.fromCharCode(byte).toLowerCase()),
);

export function skipSpace(bytes: Buffer, from: number): number {
  let at = from;
  for (let byte = bytes[at]; byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09; ) byte = bytes[++at];
  return at;
}

export class JsonTape extends Tape {
  /** Where the last value that failed went wrong. */
  errorAt = 0;
  private expected: string | typeof TOO_DEEP = "";

  /** Whether that was only because the text ended. */
  get isCut(): boolean {
    return this.bytes[this.errorAt] === 0;
  }

  get isTooDeep(): boolean {
    return this.expected === TOO_DEEP;
  }

  get problem(): string {
    if (this.isTooDeep) return `the nesting of objects and arrays is over the limit of ${MAX_DEPTH} levels`;
    const [found] = this.bytes.toString("utf8", this.errorAt, this.errorAt + 40).split("\0");
    const instead = found === "" ? "it ends" : `there is ${JSON.stringify(abbreviate(found, 20))}`;
    return `malformed JSON: ${instead} where ${this.expected} should be`;
  }

  /** Adds the value that starts at `at`, and returns the offset after it, or `FAILED`. */
  value(at: number, depth = 0): number {
    const byte = this.bytes[at];
    if (byte === QUOTE) return this.string(at);
    if (byte === MINUS || isDigit(byte)) return this.number(at);
    if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) return this.container(at, depth + 1);
    if (byte === 0x6e) return this.word(TOKEN.null, at, "null");
    if (byte === 0x74) return this.word(TOKEN.boolean, at, "true");
    if (byte === 0x66) return this.word(TOKEN.boolean, at, "false");
    if (byte === 0x4e) return this.word(TOKEN.number, at, "NaN");
    return byte === 0x49 ? this.word(TOKEN.number, at, "Infinity") : this.fail(at, "a value");
  }

  fail(at: number, expected: string | typeof TOO_DEEP): number {
    this.errorAt = at;
    this.expected = expected;
    return FAILED;
  }

  unescape(token: number, target: Buffer, start: number): number {
    const { bytes } = this;
    let to = start;
    for (let at = this.start(token), end = this.end(token); at < end; ) {
      const byte = bytes[at++];
      if (byte !== BACKSLASH) target[to++] = byte;
      else if (bytes[at] !== LETTER_U) target[to++] = ESCAPES[bytes[at++]];
      else {
        let code = this.unit(at + 1);
        at += 5;
        const low =
          code >> 10 === 0x36 && bytes[at] === BACKSLASH && bytes[at + 1] === LETTER_U ? this.unit(at + 2) : 0;
        if (low >> 10 === 0x37) {
          code = 0x1_0000 + ((code & 0x3ff) << 10) + (low & 0x3ff);
          at += 6;
        }
        // Half of a pair is no character, and UTF-8 cannot hold it.
        to = writeUtf8(code >> 11 === 0x1b ? 0xfffd : code, target, to);
      }
    }
    return to;
  }

  private unit(at: number): number {
    const { bytes } = this;
    return (HEX[bytes[at]] << 12) | (HEX[bytes[at + 1]] << 8) | (HEX[bytes[at + 2]] << 4) | HEX[bytes[at + 3]];
  }

  /** An object holds each name, and after it the value. */
  private container(start: number, depth: number): number {
    const { bytes } = this;
    if (depth > MAX_DEPTH) return this.fail(start, TOO_DEEP);
    const isObject = bytes[start] === OPEN_OBJECT;
    const closer = isObject ? CLOSE_OBJECT : CLOSE_ARRAY;
    const token = this.add(isObject ? TOKEN.object : TOKEN.array, start, start);
    let at = skipSpace(bytes, start + 1);
    for (let hasMore = bytes[at] !== closer; hasMore; ) {
      if (isObject) {
        at = bytes[at] === QUOTE ? this.string(at) : this.fail(at, "a name in double quotes");
        if (at === FAILED) return FAILED;
        at = skipSpace(bytes, at);
        if (bytes[at] !== COLON) return this.fail(at, "a colon");
        at = skipSpace(bytes, at + 1);
      }
      at = this.value(at, depth);
      if (at === FAILED) return FAILED;
      at = skipSpace(bytes, at);
      hasMore = bytes[at] === COMMA;
      if (hasMore) at = skipSpace(bytes, at + 1);
      else if (bytes[at] !== closer) return this.fail(at, isObject ? "a comma or }" : "a comma or ]");
    }
    this.close(token, at + 1);
    return at + 1;
  }

  private string(start: number): number {
    const { bytes } = this;
    let kind: number = TOKEN.string;
    for (let at = start + 1; ; at++) {
      while (ENDS_RUN[bytes[at]] === 0) at++;
      if (bytes[at] === QUOTE) {
        this.add(kind, start + 1, at);
        return at + 1;
      }
      if (bytes[at++] !== BACKSLASH) return this.fail(at - 1, "an escape or the closing quote");
      kind = TOKEN.escaped;
      if (bytes[at] === LETTER_U) {
        for (const last = at + 4; at < last; ) if (HEX[bytes[++at]] < 0) return this.fail(at, "a hexadecimal digit");
      } else if (ESCAPES[bytes[at]] === 0) return this.fail(at, "the letter of an escape");
    }
  }

  private number(start: number): number {
    const { bytes } = this;
    let at = bytes[start] === MINUS ? start + 1 : start;
    if (bytes[at] === 0x49) return this.word(TOKEN.number, start, "-Infinity");
    if (bytes[at] === 0x30 && isDigit(bytes[at + 1])) return this.fail(at, "a number without leading zeros");
    at = this.digits(at);
    if (at !== FAILED && bytes[at] === 0x2e) at = this.digits(at + 1);
    if (at !== FAILED && (bytes[at] | 0x20) === 0x65)
      at = this.digits(bytes[at + 1] === MINUS || bytes[at + 1] === 0x2b ? at + 2 : at + 1);
    if (at !== FAILED) this.add(TOKEN.number, start, at);
    return at;
  }

  private digits(start: number): number {
    const { bytes } = this;
    let at = start;
    while (isDigit(bytes[at])) at++;
    return at > start ? at : this.fail(at, "a digit");
  }

  private word(kind: number, start: number, word: string): number {
    for (let index = 1; index < word.length; index++) {
      const byte = this.bytes[start + index];
      if (byte !== word.charCodeAt(index)) return this.fail(byte === 0 ? start + index : start, "a value");
    }
    this.add(kind, start, start + word.length);
    return start + word.length;
  }
}

function isDigit(byte: number): boolean {
  return byte >= 0x30 && byte <= 0x39;
}

function writeUtf8(code: number, target: Buffer, start: number): number {
  const following = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x1_0000 ? 2 : 3;
  let at = start;
  target[at++] = following === 0 ? code : (0xff80 >> following) | (code >> (6 * following));
  for (let left = following - 1; left >= 0; left--) target[at++] = 0x80 | ((code >> (6 * left)) & 0x3f);
  return at;
}
