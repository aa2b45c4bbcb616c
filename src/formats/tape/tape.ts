// A record of JSON or CSV, as the places of its values in the text. No string or object is made for a value.

/** An `escaped` string is one whose bytes are not yet its value. */
export const TOKEN = { null: 0, boolean: 1, number: 2, string: 3, escaped: 4, object: 5, array: 6 } as const;

/** A token's kind, start and end, and the token after all that it holds. The first that it holds is `token + STEP`. */
export const STEP = 4;

/** The text ends at a zero byte, which no input may hold, so that no loop needs to count. */
export abstract class Tape {
  protected slots = new Int32Array(256 * STEP);
  size = 0;

  constructor(readonly bytes: Buffer) {}

  kind(token: number): number {
    return this.slots[token];
  }

  /** A string starts and ends within its quotes. */
  start(token: number): number {
    return this.slots[token + 1];
  }

  end(token: number): number {
    return this.slots[token + 2];
  }

  next(token: number): number {
    return this.slots[token + 3];
  }

  /** The token as it is written. */
  source(token: number): Buffer {
    return this.bytes.subarray(this.start(token), this.end(token));
  }

  text(token: number): string {
    if (this.kind(token) !== TOKEN.escaped) return this.bytes.toString("utf8", this.start(token), this.end(token));
    const value = Buffer.allocUnsafe(this.end(token) - this.start(token));
    return value.toString("utf8", 0, this.unescape(token, value, 0));
  }

  /** Writes the value of an escaped string, which is no longer than its source, and returns the offset after it. */
  abstract unescape(token: number, target: Buffer, at: number): number;

  protected add(kind: number, start: number, end: number): number {
    const token = this.size;
    if (token === this.slots.length) {
      const slots = new Int32Array(token * 2);
      slots.set(this.slots);
      this.slots = slots;
    }
    const { slots } = this;
    slots[token] = kind;
    slots[token + 1] = start;
    slots[token + 2] = end;
    slots[token + 3] = this.size = token + STEP;
    return token;
  }

  /** Ends an object or array, which then holds all tokens since its own. */
  protected close(token: number, end: number): void {
    this.slots[token + 2] = end;
    this.slots[token + 3] = this.size;
  }
}

/** A copy of the start of some text that a tape can read. */
export function withEndMark(text: Uint8Array, most: number): Buffer {
  return Buffer.concat([text.subarray(0, most), Buffer.alloc(1)]);
}

export function skipByteOrderMark(bytes: Buffer, at: number): number {
  return bytes[at] === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf ? at + 3 : at;
}
