import { formatCount } from "../../base/text.js";

/**
 * Returns a new array of at most `limit` bytes, whatever size the block states. It may allocate that many, so the
 * caller must check a limit that comes from a file. Throws `OverLimit`, or a plain error for other damage.
 */
export type Decompress = (bytes: Uint8Array, limit: number) => Uint8Array;

export class OverLimit extends Error {
  constructor(limit: number) {
    super(`it unpacks to more than ${formatCount(limit)} bytes`);
  }
}
