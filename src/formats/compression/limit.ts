import { formatCount } from "../../base/text.js";

/**
 * Gives bytes of its own, at most `limit` of them, whatever size the block states. It may reserve that many, so the
 * caller checks a limit that comes from a file. Throws `OverLimit`, or a plain error for other damage.
 */
export type Decompress = (bytes: Uint8Array, limit: number) => Uint8Array;

export class OverLimit extends Error {
  constructor(limit: number) {
    super(`it unpacks to more than ${formatCount(limit)} bytes`);
  }
}
