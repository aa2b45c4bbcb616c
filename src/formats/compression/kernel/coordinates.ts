// Finds what a coordinate shares with earlier ones.
//
// A coordinate is n / 10^7, which is n / 5^7 shifted by seven bits. So the low half of its double, which looks like
// noise, is the binary fraction k / 5^7 for some k: it has only 78,125 values, wherever on earth the point is. The low
// half itself determines k, so a table finds the last value that had it, with no collisions. The high bytes are mostly
// those of the value before. Every copy is checked, so other input is still compressed correctly, only less well.
import { sameBytes } from "./copies";
import { INPUT, LAST_SEEN, RESIDUES } from "./memory";
import { addSequence, MIN_COPY, OFFSET_BIAS } from "./sequences";

/** The longest copy whose code needs no further bits. */
const MAX_COPY: u32 = 34;

export function forgetCoordinates(): void {
  memory.fill(LAST_SEEN, 0, (RESIDUES + 1) * 4);
}

/** Returns the position after the last copy. */
export function findCoordinateCopies(start: u32, end: u32): u32 {
  /** Everything before this position is in a sequence. */
  let done = start;
  for (let at = start; at < end; at += 8) {
    const slot = LAST_SEEN + <u32>((<u64>load<u32>(at) * RESIDUES + (1 << 31)) >> 32) * 4;
    const earlier = load<u32>(slot);
    store<u32>(slot, at);
    if (at < done) continue;

    // No branch could predict whether it is found. If not, the value before may still share its high bytes.
    const isFound = <u32>(earlier !== 0) & <u32>(load<u32>(earlier) === load<u32>(at));
    const source = select<u32>(earlier, at - 8, isFound);
    const same: u32 = <u32>clz(load<u64>(at - 8) ^ load<u64>(source - 8)) >> 3;
    const before: u32 = source < INPUT + 8 ? 0 : min(same, at - done);
    const after: u32 = inline.always(sameBytes(at, source, min(MAX_COPY - before, end - at))) & -isFound;
    if (before + after < MIN_COPY) continue;

    inline.always(addSequence(done, at - before - done, at - source + OFFSET_BIAS, before + after));
    done = at + after;
  }
  return done;
}
