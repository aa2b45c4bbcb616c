// Dictionaries: the distinct values in PLAIN encoding, in the order of their first use, and an index
// for each value. Both functions return the number of entries, or zero if there are too many.
//
// The hash table is open-addressed, and is never filled beyond half.
// Giving up on a long probe keeps the time linear, whatever the values.
import { valueAt } from "./numbers";
import { commonPrefix, writeString } from "./strings";

const MAX_PROBES: u32 = 128;
// biome-ignore lint/correctness/noPrecisionLoss: in AssemblyScript this is a 64-bit integer
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

// A slot stores the position of its entry in the dictionary (zero if free), then the entry's index.
const SLOT_BYTES: u32 = 8;
const INDEX: u32 = 4;

export let dictionaryEnd: u32 = 0;

/** Gives up unless half of the values are repeats. */
export function fixedDictionary<T>(values: u32, count: u32, table: u32, tableBits: u32, indexes: u32, out: u32): u32 {
  memory.fill(table, 0, (SLOT_BYTES << tableBits) + SLOT_BYTES * MAX_PROBES);
  let entries: u32 = 0;
  for (let index: u32 = 0; index < count; index++) {
    const value = valueAt<T>(values, index);
    let slot = table + <u32>((<u64>value * MULTIPLIER) >> (64 - tableBits)) * SLOT_BYTES;
    for (let probes: u32 = 1; load<u32>(slot) && load<T>(load<u32>(slot)) !== value; slot += SLOT_BYTES) {
      if (++probes === MAX_PROBES) return 0;
    }
    if (!load<u32>(slot)) {
      if (entries > count / 2) return 0;
      store<u32>(slot, out);
      store<u32>(slot, entries++, INDEX);
      store<T>(out, value);
      out += <u32>sizeof<T>();
    }
    store<u32>(indexes + index * 4, load<u32>(slot, INDEX));
  }
  dictionaryEnd = out;
  return entries;
}

/** Takes the `count` strings whose byte in `present` is one. */
export function stringDictionary(
  offsets: u32,
  bytes: u32,
  present: u32,
  count: u32,
  table: u32,
  tableBits: u32,
  indexes: u32,
  out: u32,
): u32 {
  memory.fill(table, 0, (SLOT_BYTES << tableBits) + SLOT_BYTES * MAX_PROBES);
  let entries: u32 = 0;
  for (const indexesEnd = indexes + count * 4; indexes < indexesEnd; offsets += 4) {
    if (!load<u8>(present++)) continue;
    const start = bytes + load<u32>(offsets);
    const length = load<u32>(offsets, 4) - load<u32>(offsets);
    let slot = table + <u32>(hashOf(start, length) >> (64 - tableBits)) * SLOT_BYTES;
    for (let probes: u32 = 1; load<u32>(slot) && !isEntry(load<u32>(slot), start, length); slot += SLOT_BYTES) {
      if (++probes === MAX_PROBES) return 0;
    }
    if (!load<u32>(slot)) {
      if (entries >> (tableBits - 1)) return 0;
      store<u32>(slot, out);
      store<u32>(slot, entries++, INDEX);
      out = writeString(start, length, out);
    }
    store<u32>(indexes, load<u32>(slot, INDEX));
    indexes += 4;
  }
  dictionaryEnd = out;
  return entries;
}

function isEntry(entry: u32, start: u32, length: u32): bool {
  return load<u32>(entry) === length && inline.always(commonPrefix(entry + 4, start, length)) >= length;
}

function hashOf(start: u32, length: u32): u64 {
  if (length < 8) return ((load<u64>(start) & (((<u64>1) << (length * 8)) - 1)) + length) * MULTIPLIER;
  // The last word overlaps those before it, so strings of up to 16 bytes take no loop.
  let hash = (load<u64>(start) + length) * MULTIPLIER;
  for (let at: u32 = 8; at < length - 8; at += 8) hash = (rotl<u64>(hash, 29) ^ load<u64>(start + at)) * MULTIPLIER;
  return (rotl<u64>(hash, 29) ^ load<u64>(start + length - 8)) * MULTIPLIER;
}
