// Finite state entropy, the code in which zstd writes sequences and Huffman weights (RFC 8878, section 4.1).
//
// Each symbol has a share of the states by its frequency. A symbol that occurs gets at least one state, which avoids
// the format's special rules for rare symbols. So do symbols 0 and 1, because no symbol may have all the states.
import { closeBits, flushBits, openBits, putBits } from "./bits";

const MAX_SYMBOLS: u32 = 64;

// A table starts with these fields for each symbol.
const SYMBOL_BYTES: u32 = 16;
const SHARE: u32 = 0;
/** Where its states start in NEXT_STATES. */
const FIRST: u32 = 4;
/** Added to a state, it has the number of bits to write in its upper half. */
const BITS_BIAS: u32 = 8;
const PLACED: u32 = 12;
// Then it has these fields for each state.
const SYMBOL_OF: u32 = 1024;
const NEXT_STATES: u32 = 2048;

/**
 * Builds the table for `count` symbols, which are bytes that are `stride` apart. It writes the table's description, and
 * returns the position after that.
 */
export function buildTable(table: u32, stateBits: u32, symbols: u32, count: u32, stride: u32, out: u32): u32 {
  memory.fill(table, 0, MAX_SYMBOLS * SYMBOL_BYTES);
  store<u32>(table, 1, SHARE);
  store<u32>(table + SYMBOL_BYTES, 1, SHARE);
  for (let at = symbols; at < symbols + count * stride; at += stride) {
    const symbol = table + <u32>load<u8>(at) * SYMBOL_BYTES;
    store<u32>(symbol, load<u32>(symbol, SHARE) + 1, SHARE);
  }
  let end = table + MAX_SYMBOLS * SYMBOL_BYTES;
  while (load<u32>(end - SYMBOL_BYTES, SHARE) === 0) end -= SYMBOL_BYTES;
  normalizeCounts(table, end, 1 << stateBits, count + 2);
  placeStates(table, end, stateBits);
  return describe(table, end, stateBits, out);
}

/** Turns counts into shares. What rounding leaves goes to the commonest symbol. */
function normalizeCounts(table: u32, end: u32, states: u32, total: u32): void {
  let spare = states;
  for (let symbol = table; symbol < end; symbol += SYMBOL_BYTES) spare -= <u32>(load<u32>(symbol, SHARE) > 0);
  let left = states;
  let commonest = table;
  for (let symbol = table; symbol < end; symbol += SYMBOL_BYTES) {
    const count = load<u32>(symbol, SHARE);
    const share: u32 = count === 0 ? 0 : 1 + (count * spare) / total;
    store<u32>(symbol, share, SHARE);
    left -= share;
    if (share > load<u32>(commonest, SHARE)) commonest = symbol;
  }
  store<u32>(commonest, load<u32>(commonest, SHARE) + left, SHARE);
}

function placeStates(table: u32, end: u32, stateBits: u32): void {
  const states: u32 = 1 << stateBits;
  const spreadStep = (states >> 1) + (states >> 3) + 3;
  for (let symbol = table, first: u32 = 0; symbol < end; symbol += SYMBOL_BYTES) {
    const share = load<u32>(symbol, SHARE);
    const mostBits = stateBits - (31 - clz((share - 1) | 1));
    store<u32>(symbol, (mostBits << 16) - (share << mostBits), BITS_BIAS);
    store<u32>(symbol, first, FIRST);
    for (const last = first + share; first < last; first++)
      store<u32>(table + ((first * spreadStep) & (states - 1)) * 4, symbol, SYMBOL_OF);
  }
  for (let state: u32 = 0; state < states; state++) {
    const symbol = load<u32>(table + state * 4, SYMBOL_OF);
    const placed = load<u32>(symbol, PLACED);
    store<u32>(table + (load<u32>(symbol, FIRST) + placed) * 4, states + state, NEXT_STATES);
    store<u32>(symbol, placed + 1, PLACED);
  }
}

/** Each share plus one, in as few bits as the states that are left allow. */
function describe(table: u32, end: u32, stateBits: u32, out: u32): u32 {
  openBits(out);
  putBits(stateBits - 5, 4);
  for (let symbol = table, left: u32 = (1 << stateBits) + 1; symbol < end; symbol += SYMBOL_BYTES) {
    const value = load<u32>(symbol, SHARE) + 1;
    const bits: u32 = 32 - clz(left);
    const shortValues: u32 = (1 << bits) - 1 - left;
    putBits(value >> (bits - 1) ? value + shortValues : value, value < shortValues ? bits - 1 : bits);
    flushBits();
    left -= value - 1;
    if (value === 1) symbol = describeAbsent(symbol);
  }
  return closeBits();
}

/** After an absent symbol comes the number of further absent ones, up to three at a time. Returns the last of them. */
function describeAbsent(symbol: u32): u32 {
  for (let further: u32 = 3; further === 3; ) {
    for (further = 0; further < 3 && load<u32>(symbol + SYMBOL_BYTES, SHARE) === 0; further++) symbol += SYMBOL_BYTES;
    putBits(further, 2);
  }
  flushBits();
  return symbol;
}

/** A state that stands for the symbol `code`. */
export function firstState(table: u32, code: u32): u32 {
  return load<u32>(table + load<u32>(table + code * SYMBOL_BYTES, FIRST) * 4, NEXT_STATES);
}

/** Writes the bits that lead to `state`, and returns the state for the symbol `code` from which they do so. */
export function stateBefore(table: u32, code: u32, state: u32): u32 {
  const symbol = table + code * SYMBOL_BYTES;
  const bits = (state + load<u32>(symbol, BITS_BIAS)) >> 16;
  inline.always(putBits(state, bits));
  return load<u32>(table + (load<u32>(symbol, FIRST) + (state >> bits) - load<u32>(symbol, SHARE)) * 4, NEXT_STATES);
}
