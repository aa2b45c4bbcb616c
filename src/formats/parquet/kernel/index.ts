// Parquet's value encodings. AssemblyScript, compiled to WebAssembly with SIMD.
//
// It keeps no state: the host places each input, and room for each output, in the memory, with some
// slack after each. A function that writes returns the position after its output. Padding is always
// zeros, so the output depends on the input alone.
import { hybrid, packBits } from "./bit-packing";
import { unpackHybrid } from "./decode";
import { fixedDictionary } from "./dictionary";
import { compact, writeBounds } from "./numbers";

export { countLevel, selectEntries, unpackDeltas } from "./decode";
export { deltaEncode } from "./delta";
export { dictionaryEnd, stringDictionary } from "./dictionary";
export { markUsed, renumber } from "./pool";
export { extremeString, plainStrings, splitStrings } from "./strings";

/** Any level above `most` is written as `most`. */
export function encodeLevels(levels: u32, count: u32, most: u32, out: u32): u32 {
  const limit = i8x16.splat(<i8>most);
  for (let at = levels; at < levels + count; at += 16) v128.store(at, i8x16.min_u(v128.load(at), limit));
  return hybrid<u8>(levels, count, 32 - clz(most), out);
}

export function encodeIndexes(indexes: u32, count: u32, bitWidth: u32, out: u32): u32 {
  return hybrid<u32>(indexes, count, bitWidth, out);
}

export function decodeLevels(at: u32, count: u32, bitWidth: u32, out: u32): u32 {
  return unpackHybrid<u8>(at, count, bitWidth, out);
}

export function decodeIndexes(at: u32, count: u32, bitWidth: u32, out: u32): u32 {
  return unpackHybrid<u32>(at, count, bitWidth, out);
}

/** Seven zeros must follow the values. */
export function plainBooleans(values: u32, count: u32, out: u32): u32 {
  return packBits<u8>(values, (count + 7) & ~7, 1, out);
}

export function dropNulls(values: u32, width: u32, present: u32, count: u32): u32 {
  if (width === 1) return compact<u8>(values, present, count);
  if (width === 4) return compact<u32>(values, present, count);
  return width === 8 ? compact<u64>(values, present, count) : compact<v128>(values, present, count);
}

export function numberDictionary(
  values: u32,
  width: u32,
  count: u32,
  table: u32,
  tableBits: u32,
  indexes: u32,
  out: u32,
): u32 {
  if (width === 4) return fixedDictionary<u32>(values, count, table, tableBits, indexes, out);
  return fixedDictionary<u64>(values, count, table, tableBits, indexes, out);
}

/** Writes the least value, then the greatest. Floats give NaN if any value is NaN. */
export function numberBounds(values: u32, width: u32, isFloat: bool, count: u32, out: u32): void {
  if (width === 1) writeBounds<u8>(values, count, out);
  else if (isFloat) width === 4 ? writeBounds<f32>(values, count, out) : writeBounds<f64>(values, count, out);
  else width === 4 ? writeBounds<i32>(values, count, out) : writeBounds<i64>(values, count, out);
}
