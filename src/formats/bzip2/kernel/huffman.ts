// Stage 1: Huffman codes to runs of rows that end in the same byte.
//
// A symbol above 1 starts a run. Symbols 0 and 1 are the digits 1 and 2 of the number of its further rows,
// lowest first. The run so far is stored after every symbol, which leaves no branch to mispredict.
import { bitPosition, isPastEnd, peekBits, seekBits } from "./bits";
import { BAD_CODE, NEEDS_INPUT, TOO_LARGE } from "./faults";
import { LOOKUP_BITS, MAX_CODE_BITS, MAX_ROWS, RUNS, SELECTORS, TREE_BYTES, TREES } from "./memory";
import { alphabetSize, BASES, LIMITS, SORTED_SYMBOLS, selectorCount } from "./tables";

const GROUP_SYMBOLS: u32 = 50;
/** One load gives 57 bits: enough for five codes from the lookup table. */
const CODES_PER_LOAD: u32 = 5;
/** A run is `rows * ONE_ROW + index`, the index being its byte's in the move-to-front list. */
export const ONE_ROW: u32 = 256;
/** No block has room for a run of twenty digits. Stopping there keeps a run within 32 bits. */
const TOO_HEAVY: u32 = ONE_ROW << 20;

/** Fills RUNS up to the end-of-block symbol. Returns their count, or a fault. The first may be empty. */
export function readRuns(): i32 {
  const endOfBlock = alphabetSize - 1;
  let position = bitPosition;
  let out: u32 = 0;
  let run: u32 = 0;
  let weight = ONE_ROW;
  store<u32>(RUNS, run);
  for (let group: u32 = 0; group < selectorCount; group++) {
    const tree = TREES + <u32>load<u8>(SELECTORS + group) * TREE_BYTES;
    for (let loads = GROUP_SYMBOLS / CODES_PER_LOAD; loads > 0; loads--) {
      let bits = peekBits(position);
      let codes = CODES_PER_LOAD;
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
        const symbol = entry >> 6;
        if (symbol === endOfBlock || weight === TOO_HEAVY) {
          seekBits(position);
          return weight === TOO_HEAVY ? TOO_LARGE : <i32>(out / 4 + 1);
        }
        const isDigit = symbol < 2;
        run = select(run + (weight << symbol), ONE_ROW + symbol - 1, isDigit);
        weight = select(weight * 2, ONE_ROW, isDigit);
        out = select(out, out + 4, isDigit);
        store<u32>(out, run, RUNS);
      } while (--codes > 0);
    }
    seekBits(position);
    if (isPastEnd()) return NEEDS_INPUT;
    if (out > MAX_ROWS * 4) return TOO_LARGE;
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
