// Strings in the PLAIN encoding: each a length of four bytes, then its own bytes.

export function writeString(start: u32, length: u32, out: u32): u32 {
  store<u32>(out, length);
  for (let at: u32 = 0; at < length; at += 16) v128.store(out + at, v128.load(start + at), 4);
  return out + 4 + length;
}

/** Writes the strings whose byte in `present` is one. */
export function plainStrings(offsets: u32, bytes: u32, present: u32, count: u32, out: u32): u32 {
  for (let index: u32 = 0; index < count; index++) {
    if (!load<u8>(present + index)) continue;
    const start = load<u32>(offsets + index * 4);
    out = inline.always(writeString(bytes + start, load<u32>(offsets + index * 4, 4) - start, out));
  }
  return out;
}

/** How many bytes two strings have in common at their start, or at least `length` if that is all of them. */
export function commonPrefix(a: u32, b: u32, length: u32): u32 {
  let same: u32 = 0;
  while (true) {
    const step = <u32>ctz(~i8x16.bitmask(i8x16.eq(v128.load(a + same), v128.load(b + same))));
    same += step;
    if (step < 16 || same >= length) return same;
  }
}

/** The position of the least (`sign` 1) or greatest (`sign` -1) of the plain strings from `at` to `end`. */
export function extremeString(at: u32, end: u32, sign: i32): u32 {
  let found = at;
  for (; at < end; at += 4 + load<u32>(at)) {
    const shorter = min(load<u32>(at), load<u32>(found));
    const same = inline.always(commonPrefix(at + 4, found + 4, shorter));
    const order =
      same < shorter ? <i32>load<u8>(at + same, 4) - load<u8>(found + same, 4) : load<i32>(at) - load<i32>(found);
    if (order * sign < 0) found = at;
  }
  return found;
}

/** The reverse of `plainStrings`. Returns the size of their bytes. */
export function splitStrings(at: u32, count: u32, offsets: u32, bytes: u32): u32 {
  let size: u32 = 0;
  store<u32>(offsets, 0);
  for (let index: u32 = 0; index < count; index++) {
    const length = load<u32>(at);
    for (let part: u32 = 0; part < length; part += 16) v128.store(bytes + size + part, v128.load(at + part, 4));
    at += 4 + length;
    size += length;
    store<u32>(offsets + index * 4, size, 4);
  }
  return size;
}
