// Stage 1: Huffman codes to runs of rows that end in the same byte.
//
// A symbol above 1 starts a run, and symbols 0 and 1 are digits of its length (see runs.ts). The run so far is stored
// after every symbol, and the code's entry says how it changes, which leaves no branch to mispredict.
//
// Codes are read five at a time. If the lookup table lacks one of the five, they are read again one by one.
import { bitPosition, isPastEnd, peekBits, peekMarkedBits, positionAfter, seekBits } from "./bits";
import { BAD_CODE, NEEDS_INPUT, TOO_LARGE } from "./errors";
import { LOOKUP_BITS, MAX_CODE_BITS, MAX_ROWS, RUNS, SELECTORS, TREE_BYTES, TREES } from "./memory";
import { entryOf, ONE_ROW, runAfter, runsStartedBy } from "./runs";
import { alphabetSize, BASES, LIMITS, SORTED_SYMBOLS, selectorCount } from "./tables";

/** One load gives 56 bits: enough for five codes from the lookup table. */
const CODES_PER_LOAD: u32 = 5;
/** Each group of 50 codes has its own tree. */
const LOADS_PER_GROUP: u32 = 10;
/** No block has room for a run of twenty digits. */
const TOO_LONG: u32 = ONE_ROW << 20;
/** Below this size, a run still fits in 32 bits after five more digits. */
const SAFE_RUN: u32 = ONE_ROW << 19;
const UNFINISHED: i32 = 0;

/** The index in RUNS of the run that is being read. */
let lastRun: u32 = 0;

/**
 * Fills RUNS up to the end-of-block symbol. Returns their count, or an error code. The first run is one row too long.
 */
export function readRuns(): i32 {
  lastRun = 0;
  store<u32>(RUNS, ONE_ROW);
  for (let group: u32 = 0; group < selectorCount; group++) {
    const tree = TREES + <u32>load<u8>(SELECTORS + group) * TREE_BYTES;
    for (let loads = LOADS_PER_GROUP; ; loads--) {
      loads = readByFives(tree, loads);
      if (loads === 0) break;
      const outcome = readOneByOne(tree);
      if (outcome !== UNFINISHED) return outcome;
    }
    if (isPastEnd()) return NEEDS_INPUT;
    if (lastRun > MAX_ROWS) return TOO_LARGE;
  }
  return BAD_CODE;
}

/** Stops before five codes that need more care, and returns the number of loads that are left. */
function readByFives(tree: u32, loads: u32): u32 {
  let position = bitPosition;
  let last = lastRun;
  for (let run = load<u32>(last * 4, RUNS); loads > 0; loads--) {
    if (run >= SAFE_RUN) break;
    // A shift reads only the low six bits of its count, which are the code's length.
    let bits = peekMarkedBits(position);
    const first = lookUp(tree, bits);
    bits <<= first;
    const second = lookUp(tree, bits);
    bits <<= second;
    const third = lookUp(tree, bits);
    bits <<= third;
    const fourth = lookUp(tree, bits);
    bits <<= fourth;
    const fifth = lookUp(tree, bits);
    // A missing entry is zero and takes no bits, so the look-ups after it are zero too.
    if (fifth === 0) break;
    position = positionAfter(position, bits << fifth);

    run = inline.always(runAfter(run, first));
    last = inline.always(storeRun(run, first, last));
    run = inline.always(runAfter(run, second));
    last = inline.always(storeRun(run, second, last));
    run = inline.always(runAfter(run, third));
    last = inline.always(storeRun(run, third, last));
    run = inline.always(runAfter(run, fourth));
    last = inline.always(storeRun(run, fourth, last));
    run = inline.always(runAfter(run, fifth));
    last = inline.always(storeRun(run, fifth, last));
  }
  seekBits(position);
  lastRun = last;
  return loads;
}

/** Reads five codes of any kind. Returns the count of runs if the block ends, or an error code, or UNFINISHED. */
function readOneByOne(tree: u32): i32 {
  for (let codes = CODES_PER_LOAD; codes > 0; codes--) {
    const bits = peekBits(bitPosition);
    let entry = lookUp(tree, bits);
    if (entry === 0) {
      const length = lengthOfCode(tree, bits);
      if (length > MAX_CODE_BITS) {
        seekBits(bitPosition + MAX_CODE_BITS);
        return BAD_CODE;
      }
      const index = <u32>(bits >> (64 - length)) + load<u32>(tree + length * 4, BASES);
      const symbol = <u32>load<u16>(tree + index * 2, SORTED_SYMBOLS);
      if (symbol === alphabetSize - 1) {
        seekBits(bitPosition + length);
        return lastRun + 1;
      }
      entry = entryOf(symbol, length);
    }
    seekBits(bitPosition + (entry & 63));
    const run = load<u32>(lastRun * 4, RUNS);
    if (run >= TOO_LONG) return TOO_LARGE;
    lastRun = storeRun(runAfter(run, entry), entry, lastRun);
  }
  return UNFINISHED;
}

function lookUp(tree: u32, bits: u64): u32 {
  return load<u32>(tree + <u32>(bits >> (64 - LOOKUP_BITS)) * 4);
}

/** Above MAX_CODE_BITS if the bits start with no code. */
function lengthOfCode(tree: u32, bits: u64): u32 {
  let length: u32 = 1;
  while (length <= MAX_CODE_BITS && <u32>(bits >> (64 - length)) >= load<u32>(tree + length * 4, LIMITS)) length++;
  return length;
}

/** Returns the run's index. */
function storeRun(run: u32, entry: u32, last: u32): u32 {
  last += runsStartedBy(entry);
  store<u32>(last * 4, run, RUNS);
  return last;
}
