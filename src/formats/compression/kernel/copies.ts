// Finds repeats in any bytes, much as zstd's fastest levels do.
//
// A hash table has the last position of each sequence of six bytes, and the first copy that is found is taken. The
// offset of the copy before is tried first, because many columns have values of one width. The longer nothing is found,
// the larger the steps.
import { INPUT, LAST_SEEN } from "./memory";
import { addSequence, OFFSET_BIAS, SAME_OFFSET } from "./sequences";

const HASHED_BYTES: u32 = 6;
const MAX_TABLE_BITS: u32 = 14;
/** The first offset that is tried: the width of a 64-bit number. */
const USUAL_WIDTH: u32 = 8;
/** A copy at the same offset is cheap, so it is preferred even if it starts this much later. */
const LOOK_AHEAD: u32 = 3;
/** After this many bytes without a copy, a step is one byte longer. */
const STEP_GROWTH_BYTES: u32 = 256;
// biome-ignore lint/correctness/noPrecisionLoss: in AssemblyScript this is a 64-bit integer
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

let slotMask: u32 = 0;

/** A short input gets a small table, which is quicker to clear. A slot of zero points at the input's start. */
export function forgetText(length: u32): void {
  const tableBytes: u32 = 4 << min(MAX_TABLE_BITS, 32 - clz(length));
  memory.fill(LAST_SEEN, 0, tableBytes);
  slotMask = tableBytes - 4;
}

/** Returns the position after the last copy. */
export function findCopies(start: u32, end: u32): u32 {
  const mask = slotMask;
  let done = start;
  let lastOffset = USUAL_WIDTH;
  for (let at = max(start, INPUT + USUAL_WIDTH); at + 8 <= end; ) {
    const word = load<u64>(at);
    const slot = slotOf(word, mask);
    let source = INPUT + load<u32>(slot, LAST_SEEN);
    store<u32>(slot, at - INPUT, LAST_SEEN);
    if (load<u32>(at - lastOffset, LOOK_AHEAD) === <u32>(word >> (8 * LOOK_AHEAD))) {
      at += LOOK_AHEAD;
      source = at - lastOffset;
    } else if ((load<u64>(source) ^ word) << (64 - 8 * HASHED_BYTES) !== 0) {
      at += 1 + (at - done) / STEP_GROWTH_BYTES;
      continue;
    }

    const copyEnd = at + inline.always(sameBytes(at, source, end - at));
    const offset = at - source;
    while (at > done && at - offset > INPUT && load<u8>(at - 1) === load<u8>(at - offset - 1)) at--;
    // The block before may have been stored raw, so a block's first copy always states its offset.
    const coded = offset === lastOffset && at > done && done > start ? SAME_OFFSET : offset + OFFSET_BIAS;
    inline.always(addSequence(done, at - done, coded, copyEnd - at));
    lastOffset = offset;
    at = done = copyEnd;
    if (at + 8 <= end) store<u32>(slotOf(load<u64>(at - 2), mask), at - 2 - INPUT, LAST_SEEN);
  }
  return done;
}

function slotOf(word: u64, mask: u32): u32 {
  return <u32>((word * (MULTIPLIER << (64 - 8 * HASHED_BYTES))) >> (62 - MAX_TABLE_BITS)) & mask;
}

export function sameBytes(a: u32, b: u32, most: u32): u32 {
  let same: u32 = 0;
  while (true) {
    const step = <u32>ctz(~i8x16.bitmask(i8x16.eq(v128.load(a + same), v128.load(b + same))));
    same += step;
    if (step < 16 || same >= most) return min(same, most);
  }
}
