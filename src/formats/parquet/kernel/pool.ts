// Strings that are given as indexes into a pool. Only the entries in use go into the dictionary, and each is hashed
// once, however many values refer to it.
import { valueAt } from "./numbers";

/** Sets a byte in `used` for each entry of the pool. */
export function markUsed(values: u32, count: u32, used: u32, poolLength: u32): void {
  memory.fill(used, 0, poolLength);
  for (let index: u32 = 0; index < count; index++) store<u8>(used + valueAt<u32>(values, index), 1);
}

/**
 * Turns each value into its index in the dictionary. `indexes` has one for each entry in use, and room for all;
 * unless `isMerged`, the dictionary is just those entries.
 */
export function renumber(
  values: u32,
  count: u32,
  used: u32,
  poolLength: u32,
  indexes: u32,
  inUse: u32,
  isMerged: bool,
): void {
  for (let entry = poolLength; inUse > 0; ) {
    if (!load<u8>(used + --entry)) continue;
    inUse--;
    store<u32>(indexes + entry * 4, isMerged ? valueAt<u32>(indexes, inUse) : inUse);
  }
  for (const end = values + count * 4; values < end; values += 4)
    store<u32>(values, valueAt<u32>(indexes, load<u32>(values)));
}
