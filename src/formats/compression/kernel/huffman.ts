// The Huffman code for a block's literals, and its description (RFC 8878, section 4.2).
import { closeBits, flushBits, openBits, putBits } from "./bits";
import { buildTable, firstState, stateBefore } from "./fse";
import { BYTE_COUNTS, CODE_LENGTHS, CODES, FSE_TABLES, NODES, WEIGHTS } from "./memory";

const MAX_CODE_BITS: u32 = 11;
const WEIGHT_STATE_BITS: u32 = 6;
const MAX_DESCRIPTION_BYTES: u32 = 127;
/** The format allows fewer, but aircompressor, the decoder of Presto, then reads weights that are not there. */
const MIN_FSE_WEIGHTS: u32 = 6;

// A node starts with its count times 256, plus its byte if it is a leaf. So leaves sort by their count.
const NODE_BYTES: u32 = 8;
/** The node's parent, and later its depth. */
const LINK: u32 = 4;

/** The highest byte that has a code. */
let lastByte: u32 = 0;

/** Fills CODES and CODE_LENGTHS from BYTE_COUNTS, which add up to `total`. Returns the size of the coded bytes in bits. */
export function buildCode(total: u32): u32 {
  const leavesEnd = sortLeaves();
  // Rare bytes are counted as more and more common, until no code is too long.
  let longest = u32.MAX_VALUE;
  for (let least = (total >> MAX_CODE_BITS) + 1; longest > MAX_CODE_BITS; least += least / 2 + 1) {
    for (let leaf = NODES; leaf < leavesEnd && load<u32>(leaf) >> 8 < least; leaf += NODE_BYTES) {
      store<u32>(leaf, (least << 8) | load<u8>(leaf));
    }
    longest = findDepths(leavesEnd);
  }
  return assignCodes(leavesEnd, longest);
}

/** A Shell sort. Bytes 0 to 2 always get a leaf, because the description needs at least two bytes before the last. */
function sortLeaves(): u32 {
  let end = NODES;
  for (let byte: u32 = 0; byte < 256; byte++) {
    const count = load<u32>(byte * 4, BYTE_COUNTS);
    if (count === 0 && byte > 2) continue;
    store<u32>(end, (count << 8) | byte);
    end += NODE_BYTES;
    lastByte = byte;
  }
  for (let places: u32 = 40; places > 0; places /= 3) {
    const gap = places * NODE_BYTES;
    for (let next = NODES + gap; next < end; next += NODE_BYTES) {
      const leaf = load<u32>(next);
      let at = next;
      for (; at >= NODES + gap && load<u32>(at - gap) > leaf; at -= gap) store<u32>(at, load<u32>(at - gap));
      store<u32>(at, leaf);
    }
  }
  return end;
}

/** Returns the greatest depth. Inner nodes are made in the order of their counts, so both kinds wait in a sorted queue. */
function findDepths(leavesEnd: u32): u32 {
  const root = leavesEnd + (leavesEnd - NODES) - 2 * NODE_BYTES;
  for (let parent = leavesEnd, leaf = NODES, inner = leavesEnd; parent <= root; parent += NODE_BYTES) {
    let count: u32 = 0;
    for (let children = 0; children < 2; children++) {
      const isLeaf = leaf < leavesEnd && (inner === parent || load<u32>(leaf) >> 8 <= load<u32>(inner) >> 8);
      const child = isLeaf ? leaf : inner;
      if (isLeaf) leaf += NODE_BYTES;
      else inner += NODE_BYTES;
      count += load<u32>(child) >> 8;
      store<u32>(child, parent, LINK);
    }
    store<u32>(parent, count << 8);
  }
  store<u32>(root, 0, LINK);
  for (let node = root - NODE_BYTES; node >= NODES; node -= NODE_BYTES) {
    store<u32>(node, load<u32>(load<u32>(node, LINK), LINK) + 1, LINK);
  }
  return load<u32>(NODES, LINK);
}

/** The longest codes come first, and codes of one length are in the order of their bytes. */
function assignCodes(leavesEnd: u32, longest: u32): u32 {
  memory.fill(WEIGHTS, 0, 256);
  for (let leaf = NODES; leaf < leavesEnd; leaf += NODE_BYTES) {
    store<u8>(load<u8>(leaf), longest + 1 - load<u32>(leaf, LINK), WEIGHTS);
  }
  let bits: u32 = 0;
  for (let weight: u32 = 1, code: u32 = 0; weight <= longest; weight++, code >>= 1) {
    const length = longest + 1 - weight;
    for (let byte: u32 = 0; byte <= lastByte; byte++) {
      if (<u32>load<u8>(byte, WEIGHTS) !== weight) continue;
      store<u32>(byte * 4, code++, CODES);
      store<u32>(byte * 4, length, CODE_LENGTHS);
      bits += length * load<u32>(byte * 4, BYTE_COUNTS);
    }
  }
  return bits;
}

/**
 * Writes the weights of the bytes before the last.
 * Returns the position after them, or zero if they take more room than the format allows.
 */
export function describeCode(out: u32): u32 {
  return lastByte < MIN_FSE_WEIGHTS ? writePlainWeights(out) : writeFseWeights(out);
}

/** Two weights share a byte. */
function writePlainWeights(out: u32): u32 {
  store<u8>(out++, MAX_DESCRIPTION_BYTES + lastByte);
  for (let byte: u32 = 0; byte < lastByte; byte += 2) {
    const second: u8 = byte + 1 < lastByte ? load<u8>(byte + 1, WEIGHTS) : 0;
    store<u8>(out++, (load<u8>(byte, WEIGHTS) << 4) | second);
  }
  return out;
}

/** Two FSE states take turns. */
function writeFseWeights(out: u32): u32 {
  openBits(buildTable(FSE_TABLES, WEIGHT_STATE_BITS, WEIGHTS, lastByte, 1, out + 1));
  let later = firstState(FSE_TABLES, load<u8>(lastByte - 1, WEIGHTS));
  let earlier = firstState(FSE_TABLES, load<u8>(lastByte - 2, WEIGHTS));
  for (let byte = lastByte - 2; byte > 0; byte--) {
    const state = stateBefore(FSE_TABLES, load<u8>(byte - 1, WEIGHTS), later);
    flushBits();
    later = earlier;
    earlier = state;
  }
  putBits(later, WEIGHT_STATE_BITS);
  putBits(earlier, WEIGHT_STATE_BITS);
  putBits(1, 1);
  const size = closeBits() - (out + 1);
  store<u8>(out, size);
  return size > MAX_DESCRIPTION_BYTES ? 0 : out + 1 + size;
}
