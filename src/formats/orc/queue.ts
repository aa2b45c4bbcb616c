import { damaged } from "./errors.js";

const NOTHING: Uint8Array = new Uint8Array(0);

/**
 * Bytes that are produced one piece at a time, and can be inspected before they are taken. No view is ever overwritten.
 */
export class ByteQueue {
  private ready = NOTHING;
  /** What is left of the last piece. */
  private rest = NOTHING;

  constructor(private readonly pieces: Iterator<Uint8Array, void>) {}

  /** Returns at least `length` bytes, unless fewer are left. If it has to join pieces, it prepares `ahead` bytes. */
  look(length: number, ahead = length): Uint8Array {
    if (this.ready.length >= length || !this.hasRest()) return this.ready;
    if (this.ready.length === 0 && this.rest.length >= length) {
      [this.ready, this.rest] = [this.rest, NOTHING];
      return this.ready;
    }
    const bytes = new Uint8Array(Buffer.allocUnsafeSlow(ahead).buffer);
    bytes.set(this.ready);
    let size = this.ready.length;
    while (size < ahead && this.hasRest()) {
      const part = this.rest.subarray(0, ahead - size);
      bytes.set(part, size);
      size += part.length;
      this.rest = this.rest.subarray(part.length);
    }
    this.ready = bytes.subarray(0, size);
    return this.ready;
  }

  /** Returns exactly `length` bytes. The caller has checked that so many may be allocated. */
  peek(length: number): Uint8Array {
    const bytes = this.look(length);
    if (bytes.length < length) throw endsEarly();
    return bytes.subarray(0, length);
  }

  take(length: number): Uint8Array {
    const bytes = this.peek(length);
    this.ready = this.ready.subarray(length);
    return bytes;
  }

  isEmpty(): boolean {
    return this.ready.length === 0 && !this.hasRest();
  }

  private hasRest(): boolean {
    while (this.rest.length === 0) {
      const next = this.pieces.next();
      if (next.done) return false;
      this.rest = next.value;
    }
    return true;
  }
}

export function endsEarly(): Error {
  return damaged("a stream ends before its last value");
}
