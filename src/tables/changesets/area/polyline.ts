// A ring as text, in the encoded polyline format with seven decimals: about five characters for a vertex.
//
// Each number is the difference from the vertex before, latitude first. Its sign goes into the lowest bit, and it is
// written five bits to a character. A difference can need 33 bits, which is too many for JavaScript's shifts.
import type { Ring } from "./polygons.js";

const FIRST_CHARACTER = 63;
/** A digit has this added to it if another digit follows. */
const BASE = 32;
const MAX_DIGITS = 7;

export function encodePolyline(ring: Ring): string {
  const text = Buffer.allocUnsafe(ring.length * MAX_DIGITS);
  let length = 0;
  for (let count = 0; count < ring.length; count++) {
    const at = count ^ 1;
    const difference = ring[at] - (at < 2 ? 0 : ring[at - 2]);
    let rest = difference < 0 ? -2 * difference - 1 : 2 * difference;
    for (; rest >= BASE; rest = Math.floor(rest / BASE)) text[length++] = FIRST_CHARACTER + BASE + (rest & (BASE - 1));
    text[length++] = FIRST_CHARACTER + rest;
  }
  return text.toString("latin1", 0, length);
}

export function decodePolyline(text: string): Ring {
  const ring = new Int32Array(text.length);
  let count = 0;
  for (let index = 0; index < text.length; count++) {
    let value = 0;
    for (let weight = 1, digit = BASE; digit >= BASE; weight *= BASE) {
      digit = text.charCodeAt(index++) - FIRST_CHARACTER;
      value += (digit & (BASE - 1)) * weight;
    }
    const at = count ^ 1;
    ring[at] = (at < 2 ? 0 : ring[at - 2]) + (value & 1 ? -(value + 1) / 2 : value / 2);
  }
  return ring.slice(0, count);
}
