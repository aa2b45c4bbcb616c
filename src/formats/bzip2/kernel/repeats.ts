// Stage 5: after four equal bytes, the next byte counts further copies.
import { OUTPUT, PACKED_TEXT } from "./memory";

/** Expands PACKED_TEXT into OUTPUT and returns the length. */
export function expandRepeats(rows: u32): u32 {
  const end = PACKED_TEXT + rows;
  let at = PACKED_TEXT;
  let out = OUTPUT;
  while (at < end) {
    const bytes = v128.load(at);
    v128.store(out, bytes);
    const pairs = i8x16.eq(bytes, v128.load(at, 1));
    const laterPairs = v128.and(i8x16.eq(bytes, v128.load(at, 2)), i8x16.eq(bytes, v128.load(at, 3)));
    const runStarts = i8x16.bitmask(v128.and(pairs, laterPairs));
    if (runStarts === 0) {
      at += 16;
      out += 16;
      continue;
    }
    at += ctz(runStarts);
    out += ctz(runStarts);
    if (at + 4 >= end) {
      // Too near the end to have a count: these are plain bytes.
      store<u32>(out, load<u32>(at));
      break;
    }
    const copies = v128.load8_splat(at);
    const runEnd = out + 4 + load<u8>(at, 4);
    for (; out < runEnd; out += 16) v128.store(out, copies);
    out = runEnd;
    at += 5;
  }
  // Output and input have moved in step since the last run, whether short of the end or past it.
  return out + end - at - OUTPUT;
}
