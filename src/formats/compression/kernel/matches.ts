// Finds what a coordinate shares with earlier ones.
//
// A coordinate is n / 10^7, which is n / 5^7 shifted by seven bits. So the low half of its double, which looks
// like noise, is the binary fraction k / 5^7 for some k: it has only 78,125 values, wherever on earth the
// point is. The low half itself tells k, so a table finds the last value that had it, with no collisions.
// The high bytes are mostly those of the value before. Every copy is checked, so any other input is only larger.
import {
  INPUT,
  LAST_SEEN,
  LENGTH_CODE,
  LITERAL_BITS,
  LITERAL_CODE,
  LITERAL_COUNT,
  OFFSET,
  OFFSET_CODE,
  RESIDUES,
  SEQUENCE_BYTES,
  SEQUENCES,
} from "./memory";

const MIN_COPY: u32 = 3;
/** The longest whose code needs no further bits. */
const MAX_COPY: u32 = 34;
/** Smaller numbers stand for recent offsets, which are not used. */
const OFFSET_BIAS: u32 = 3;

export let sequencesEnd: u32 = 0;

export function forgetValues(): void {
  memory.fill(LAST_SEEN, 0, (RESIDUES + 1) * 4);
}

/** Writes the literal bytes to `out`, and returns the position after them. */
export function findSequences(start: u32, end: u32, out: u32): u32 {
  let sequence = SEQUENCES;
  /** All before it is in a sequence. */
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

    const literals = at - before - done;
    v128.store(out, v128.load(done));
    for (let byte: u32 = 16; byte < literals; byte += 16) v128.store(out + byte, v128.load(done + byte));
    out += literals;
    inline.always(storeSequence(sequence, literals, at - source + OFFSET_BIAS, before + after));
    sequence += SEQUENCE_BYTES;
    done = at + after;
  }
  sequencesEnd = sequence;
  memory.copy(out, done, end - done);
  return out + end - done;
}

function sameBytes(a: u32, b: u32, most: u32): u32 {
  let same: u32 = 0;
  for (let step: u32 = 8; step === 8 && same < most; same += step)
    step = <u32>ctz(load<u64>(a + same) ^ load<u64>(b + same)) >> 3;
  return min(same, most);
}

function storeSequence(sequence: u32, literals: u32, offset: u32, length: u32): void {
  store<u8>(sequence, 31 - clz(offset), OFFSET_CODE);
  store<u8>(sequence, length - MIN_COPY, LENGTH_CODE);
  store<u32>(sequence, literals, LITERAL_COUNT);
  store<u32>(sequence, offset, OFFSET);
  if (literals < 16) setLiteralCode(sequence, literals, 0);
  else if (literals < 24) setLiteralCode(sequence, 8 + (literals >> 1), 1);
  else if (literals < 32) setLiteralCode(sequence, 14 + (literals >> 2), 2);
  else if (literals < 48) setLiteralCode(sequence, 18 + (literals >> 3), 3);
  else if (literals < 64) setLiteralCode(sequence, 24, 4);
  else setLiteralCode(sequence, 50 - clz(literals), 31 - clz(literals));
}

function setLiteralCode(sequence: u32, code: u32, bits: u32): void {
  store<u8>(sequence, code, LITERAL_CODE);
  store<u8>(sequence, bits, LITERAL_BITS);
}
