// The string tables of a batch's blocks, one after another in a pool. A column of strings contains only the numbers of
// entries, so a string is copied once for each block, however often it is used.
import { weigh } from "./batch";
import { fail, NO_STRING } from "./errors";
import { POOL_BYTES, POOL_OFFSETS, POOL_TEXT, STRING_WEIGHT } from "./memory";
import { asMessage, field, readField } from "./wire";

export let entries: u32 = 0;
/** The entry of the current block's first string. */
export let firstEntry: u32 = 0;

export function keepEntries(count: u32): void {
  entries = firstEntry = count;
}

export function isPoolFull(): bool {
  return offsetOf(entries) + entries * 4 >= POOL_BYTES;
}

/** A block's table may come in several parts. */
export function addStrings(at: u32, end: u32): void {
  while (at < end) {
    at = readField(at, end);
    if (field !== 1) continue;
    const start = asMessage();
    const offset = offsetOf(entries);
    for (let byte: u32 = 0; byte < at - start; byte += 16)
      v128.store(POOL_TEXT + offset + byte, v128.load(start + byte));
    store<u32>(POOL_OFFSETS + ++entries * 4, offset + at - start);
  }
}

export function entryOf(index: u64): u32 {
  if (index >= <u64>(entries - firstEntry)) fail(NO_STRING, index);
  return firstEntry + <u32>index;
}

export function storeString(column: u32, place: u32, index: u64): void {
  const entry = inline.always(entryOf(index));
  inline.always(weigh(STRING_WEIGHT + offsetOf(entry + 1) - offsetOf(entry)));
  store<u32>(column + place * 4, entry);
}

function offsetOf(entry: u32): u32 {
  return load<u32>(POOL_OFFSETS + entry * 4);
}
