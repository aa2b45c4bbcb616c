// The batch that is being filled. The size (weight) of each value is counted before it is stored, which keeps the batch
// within its region.
import { fail, TOO_LARGE } from "./errors";
import { BATCH_WEIGHT, COORDINATE_WEIGHT, MAX_ELEMENT_WEIGHT, ROW_WEIGHT, TAG_OFFSETS } from "./memory";

// In the order of PBF's numbers for a member's type.
export const NODE: u32 = 0;
export const WAY: u32 = 1;
export const RELATION: u32 = 2;

// What may be wanted besides ids, as bits. The rest is skipped.
export const TAGS: u32 = 1;
export const LOCATION: u32 = 2;
export const METADATA: u32 = 4;
export const USER: u32 = 8;
/** A way's nodes, or a relation's members. */
export const PARTS: u32 = 16;
export const GEOMETRY: u32 = 32;

export let elementType: u32 = NODE;
export let rows: u32 = 0;
let wanted: u32 = 0;
let weight: u32 = 0;
let weightBeforeRow: u32 = 0;

export function startBatch(type: u32, parts: u32): void {
  elementType = type;
  wanted = parts;
  rows = weight = weightBeforeRow = 0;
}

export function wants(part: u32): bool {
  return (wanted & part) !== 0;
}

export function isFull(): bool {
  return weight >= BATCH_WEIGHT;
}

/** Limits an element's size, since a few bytes can refer to one long string many times. */
export function weigh(more: u32): void {
  weight += more;
  if (weight - weightBeforeRow > MAX_ELEMENT_WEIGHT) fail(TOO_LARGE);
}

/** Where the current row's part of a list starts. */
export function offsetIn(offsets: u32): u32 {
  return load<u32>(offsets + rows * 4);
}

export function endRow(tagsEnd: u32): void {
  store<u32>(TAG_OFFSETS + ++rows * 4, tagsEnd);
  weight += ROW_WEIGHT + (wants(GEOMETRY) ? 4 * COORDINATE_WEIGHT : 0);
  weightBeforeRow = weight;
}
