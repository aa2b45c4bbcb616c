// Stage 1: Huffman codes to symbols.
import { bitPosition, isPastEnd, peekBits, seekBits } from "./bits";
import { BAD_CODE, NEEDS_INPUT, TOO_LARGE } from "./faults";
import { LOOKUP_BITS, MAX_CODE_BITS, MAX_ROWS, SELECTORS, SYMBOLS, TREE_BYTES, TREES } from "./memory";
import { alphabetSize, BASES, LIMITS, SORTED_SYMBOLS, selectorCount } from "./tables";

const GROUP_SYMBOLS: u32 = 50;
/** One load gives 57 bits: enough for five codes from the lookup table. */
const CODES_PER_LOAD: u32 = 5;

/** Fills SYMBOLS up to the end-of-block symbol. Returns their count, or a fault. */
export function readSymbols(): i32 {
  const endOfBlock = alphabetSize - 1;
  let position = bitPosition;
  let out = SYMBOLS;
  for (let group: u32 = 0; group < selectorCount; group++) {
    const tree = TREES + <u32>load<u8>(SELECTORS + group) * TREE_BYTES;
    const groupEnd = out + GROUP_SYMBOLS * 2;
    do {
      let bits = peekBits(position);
      const loadEnd = out + CODES_PER_LOAD * 2;
      do {
        let entry = <u32>load<u16>(tree + <u32>(bits >> (64 - LOOKUP_BITS)) * 2);
        if (entry !== 0) {
          // A shift reads only the low six bits of its count: the length.
          bits <<= entry;
          position += entry & 63;
        } else {
          entry = longCode(tree, peekBits(position));
          if (entry === 0) {
            seekBits(position + MAX_CODE_BITS);
            return BAD_CODE;
          }
          position += entry & 63;
          bits = peekBits(position);
        }
        if (entry >> 6 === endOfBlock) {
          seekBits(position);
          return <i32>((out - SYMBOLS) / 2);
        }
        store<u16>(out, entry >> 6);
        out += 2;
      } while (out < loadEnd);
    } while (out < groupEnd);
    seekBits(position);
    if (isPastEnd()) return NEEDS_INPUT;
    if (out > SYMBOLS + MAX_ROWS * 2) return TOO_LARGE;
  }
  return BAD_CODE;
}

/** The lookup entry that a code longer than the table would have, or zero if there is no such code. */
function longCode(tree: u32, bits: u64): u32 {
  for (let length = LOOKUP_BITS + 1; length <= MAX_CODE_BITS; length++) {
    const code = <u32>(bits >> (64 - length));
    if (code < load<u32>(tree + length * 4, LIMITS)) {
      const index = code + load<u32>(tree + length * 4, BASES);
      return ((<u32>load<u16>(tree + index * 2, SORTED_SYMBOLS)) << 6) | length;
    }
  }
  return 0;
}
