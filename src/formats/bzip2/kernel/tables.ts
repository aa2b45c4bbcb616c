// The header of a block: which bytes occur, which tree codes each group of symbols, and the trees.
import { bitPosition, isPastEnd, peekBits, readBits } from "./bits";
import {
  CODE_LENGTHS,
  LOOKUP_BITS,
  MAX_CODE_BITS,
  MAX_TREES,
  RECENT_BYTES,
  SELECTORS,
  TREE_BYTES,
  TREES,
} from "./memory";
import { entryOf } from "./runs";

// A tree starts with its lookup table: an entry of runs.ts for each prefix, or zero where the code is longer or ends
// the block. The canonical form follows, for those codes.
/** For each length, the first code that is too high to have that length. */
export const LIMITS: u32 = 4 << LOOKUP_BITS;
/** For each length, what to add to a code for its index in SORTED_SYMBOLS. */
export const BASES: u32 = LIMITS + 128;
export const SORTED_SYMBOLS: u32 = BASES + 128;

export let alphabetSize: u32 = 0;
export let selectorCount: u32 = 0;

export function readTables(): bool {
  const usedBytes = readUsedBytes();
  alphabetSize = usedBytes + 2;
  const treeCount = readBits(3);
  selectorCount = readBits(15);
  if (usedBytes === 0 || treeCount < 2 || treeCount > MAX_TREES || selectorCount === 0) return false;
  if (!readSelectors(treeCount)) return false;
  for (let tree: u32 = 0; tree < treeCount; tree++) {
    if (!readCodeLengths()) return false;
    buildTree(TREES + tree * TREE_BYTES);
  }
  return true;
}

function readUsedBytes(): u32 {
  const usedRanges = readBits(16);
  let count: u32 = 0;
  for (let range: u32 = 0; range < 16; range++) {
    if ((usedRanges & (0x8000 >> range)) === 0) continue;
    const used = readBits(16);
    for (let low: u32 = 0; low < 16; low++) {
      if (used & (0x8000 >> low)) store<u8>(RECENT_BYTES + count++, range * 16 + low);
    }
  }
  return count;
}

function readSelectors(treeCount: u32): bool {
  // A move-to-front list of the trees, one to a hex digit.
  let recent: u32 = 0x543210;
  for (let index: u32 = 0; index < selectorCount; index++) {
    // The rank is a sequence of ones, and a zero ends it.
    const rank = <u32>clz(~peekBits(bitPosition));
    readBits(min(rank + 1, treeCount));
    if (rank >= treeCount || isPastEnd()) return false;
    const tree = (recent >> (rank * 4)) & 15;
    const ahead: u32 = (1 << (rank * 4)) - 1;
    recent = (recent & (~ahead << 4)) | ((recent & ahead) << 4) | tree;
    store<u8>(SELECTORS + index, tree);
  }
  return true;
}

function readCodeLengths(): bool {
  let length = readBits(5);
  for (let symbol: u32 = 0; symbol < alphabetSize; symbol++) {
    while (true) {
      if (length < 1 || length > MAX_CODE_BITS) return false;
      if (!readBits(1)) break;
      length += readBits(1) ? -1 : 1;
    }
    store<u8>(CODE_LENGTHS + symbol, length);
  }
  return true;
}

/** Like libbz2 it accepts trees with too few or too many codes: a bad one fails only when used. */
function buildTree(tree: u32): void {
  memory.fill(tree, 0, LIMITS);
  let code: u32 = 0;
  let sorted: u32 = 0;
  for (let length: u32 = 1; length <= MAX_CODE_BITS; length++) {
    store<u32>(tree + length * 4, sorted - code, BASES);
    for (let symbol: u32 = 0; symbol < alphabetSize; symbol++) {
      if (<u32>load<u8>(CODE_LENGTHS + symbol) !== length) continue;
      const endsBlock = symbol === alphabetSize - 1;
      if (length <= LOOKUP_BITS && code >> length === 0 && !endsBlock) fillLookup(tree, code, length, symbol);
      store<u16>(tree + sorted++ * 2, symbol, SORTED_SYMBOLS);
      code++;
    }
    store<u32>(tree + length * 4, code, LIMITS);
    code <<= 1;
  }
}

function fillLookup(tree: u32, code: u32, length: u32, symbol: u32): void {
  const entry = entryOf(symbol, length);
  const spareBits = LOOKUP_BITS - length;
  for (let prefix = code << spareBits; prefix < (code + 1) << spareBits; prefix++) {
    store<u32>(tree + prefix * 4, entry);
  }
}
