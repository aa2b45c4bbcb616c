// The RLE / bit-packing hybrid, which contains levels and dictionary indexes.
import { valueAt } from "./numbers";

const GROUP: u32 = 8;
/** The largest number of groups that fits in a header of one byte. */
const MAX_GROUPS: u32 = 63;

export function writeVarint(value: u64, out: u32): u32 {
  for (; value >= 0x80; value >>= 7) store<u8>(out++, <u8>value | 0x80);
  store<u8>(out, <u8>value);
  return out + 1;
}

/** Packs a multiple of eight values, lowest bit first. Each must fit in `bitWidth` bits, which is at most 64. */
export function packBits<T>(values: u32, count: u32, bitWidth: u32, out: u32): u32 {
  let word: u64 = 0;
  let used: u32 = 0;
  for (let index: u32 = 0; index < count; index++) {
    const value = <u64>valueAt<T>(values, index);
    word |= value << used;
    used += bitWidth;
    if (used >= 64) {
      store<u64>(out, word);
      out += 8;
      used -= 64;
      word = used === 0 ? 0 : value >> (bitWidth - used);
    }
  }
  store<u64>(out, word);
  return out + used / 8;
}

/** It writes zeros over the seven values after the last. */
export function hybrid<T>(values: u32, count: u32, bitWidth: u32, out: u32): u32 {
  const size = <u32>sizeof<T>();
  memory.fill(values + count * size, 0, GROUP * size);
  for (let at: u32 = 0; at < count; ) {
    let end = at;
    while (end < count && end - at < MAX_GROUPS * GROUP && !isRun<T>(values + end * size)) end += GROUP;
    if (end > at) {
      store<u8>(out, (((end - at) / GROUP) << 1) | 1);
      out = packBits<T>(values + at * size, end - at, bitWidth, out + 1);
    } else {
      const value = valueAt<T>(values, at);
      while (end + GROUP < count && valueAt<T>(values, end) === value && isRun<T>(values + end * size)) end += GROUP;
      while (end < count && valueAt<T>(values, end) === value) end++;
      out = writeVarint((end - at) << 1, out);
      store<u32>(out, <u32>value);
      out += (bitWidth + 7) / 8;
    }
    at = end;
  }
  return out;
}

/** Whether a group's values are all the same. */
function isRun<T>(group: u32): bool {
  if (sizeof<T>() === 1) return load<u64>(group) === rotl<u64>(load<u64>(group), 8);
  const first = v128.load32_splat(group);
  return !v128.any_true(v128.or(v128.xor(first, v128.load(group)), v128.xor(first, v128.load(group, 16))));
}
