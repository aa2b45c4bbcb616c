// Finite state entropy, the code in which zstd writes a sequence's three codes (RFC 8878, section 4.1).
//
// Each symbol has a share of the states by its frequency. Every symbol gets at least one, which costs a few
// tenths of a bit for a sequence and spares all of the format's rules for absent and rare symbols.
import { closeBits, flushBits, openBits, putBits } from "./bits";
import { SEQUENCE_BYTES, SEQUENCES, TABLE_BYTES, TABLES } from "./memory";

/** The most that all three tables may have. */
export const STATE_BITS: u32 = 8;
const STATES: u32 = 1 << STATE_BITS;
const SPREAD_STEP: u32 = (STATES >> 1) + (STATES >> 3) + 3;

// A table starts with these for each symbol,
const SYMBOL_BYTES: u32 = 16;
const SHARE: u32 = 0;
/** Where its states start in NEXT_STATES. */
const FIRST: u32 = 4;
/** Added to a state, it has the number of bits to write in its upper half. */
const BITS_BIAS: u32 = 8;
const PLACED: u32 = 12;
// and goes on with these for each state.
const SYMBOL_OF: u32 = 1024;
const NEXT_STATES: u32 = 2048;

/** Builds the table for one `code` of the sequences, writes its description, and returns the position after that. */
export function buildTable(code: u32, symbols: u32, sequencesEnd: u32, out: u32): u32 {
  const table = TABLES + code * TABLE_BYTES;
  const end = table + symbols * SYMBOL_BYTES;
  memory.fill(table, 0, end - table);
  for (let at = SEQUENCES + code; at < sequencesEnd; at += SEQUENCE_BYTES) {
    const symbol = table + <u32>load<u8>(at) * SYMBOL_BYTES;
    store<u32>(symbol, load<u32>(symbol, SHARE) + 1, SHARE);
  }
  shareOut(table, end, (sequencesEnd - SEQUENCES) / SEQUENCE_BYTES);
  placeStates(table, end);
  return describe(table, end, out);
}

/** Turns counts into shares. What rounding leaves goes to the commonest symbol. */
function shareOut(table: u32, end: u32, total: u32): void {
  const spare = STATES - (end - table) / SYMBOL_BYTES;
  let left = STATES;
  let commonest = table;
  for (let symbol = table; symbol < end; symbol += SYMBOL_BYTES) {
    const share: u32 = 1 + (load<u32>(symbol, SHARE) * spare) / total;
    store<u32>(symbol, share, SHARE);
    left -= share;
    if (share > load<u32>(commonest, SHARE)) commonest = symbol;
  }
  store<u32>(commonest, load<u32>(commonest, SHARE) + left, SHARE);
}

function placeStates(table: u32, end: u32): void {
  for (let symbol = table, first: u32 = 0; symbol < end; symbol += SYMBOL_BYTES) {
    const share = load<u32>(symbol, SHARE);
    const mostBits = STATE_BITS - (31 - clz((share - 1) | 1));
    store<u32>(symbol, (mostBits << 16) - (share << mostBits), BITS_BIAS);
    store<u32>(symbol, first, FIRST);
    for (const last = first + share; first < last; first++)
      store<u32>(table + ((first * SPREAD_STEP) % STATES) * 4, symbol, SYMBOL_OF);
  }
  for (let state: u32 = 0; state < STATES; state++) {
    const symbol = load<u32>(table + state * 4, SYMBOL_OF);
    const placed = load<u32>(symbol, PLACED);
    store<u32>(table + (load<u32>(symbol, FIRST) + placed) * 4, STATES + state, NEXT_STATES);
    store<u32>(symbol, placed + 1, PLACED);
  }
}

/** Each share plus one, in as few bits as the states that are left allow. */
function describe(table: u32, end: u32, out: u32): u32 {
  openBits(out);
  putBits(STATE_BITS - 5, 4);
  for (let symbol = table, left = STATES + 1; symbol < end; symbol += SYMBOL_BYTES) {
    const value = load<u32>(symbol, SHARE) + 1;
    const bits: u32 = 32 - clz(left);
    const shortValues: u32 = (1 << bits) - 1 - left;
    putBits(value >> (bits - 1) ? value + shortValues : value, value < shortValues ? bits - 1 : bits);
    flushBits();
    left -= value - 1;
  }
  return closeBits();
}

/** A state that stands for the sequence's `code`. */
export function firstState(code: u32, sequence: u32): u32 {
  const table = TABLES + code * TABLE_BYTES;
  return load<u32>(table + load<u32>(table + <u32>load<u8>(sequence + code) * SYMBOL_BYTES, FIRST) * 4, NEXT_STATES);
}

/** Such a state, from which the bits that this puts lead to `state`. */
export function stateBefore(code: u32, sequence: u32, state: u32): u32 {
  const table = TABLES + code * TABLE_BYTES;
  const symbol = table + <u32>load<u8>(sequence + code) * SYMBOL_BYTES;
  const bits = (state + load<u32>(symbol, BITS_BIAS)) >> 16;
  inline.always(putBits(state, bits));
  return load<u32>(table + (load<u32>(symbol, FIRST) + (state >> bits) - load<u32>(symbol, SHARE)) * 4, NEXT_STATES);
}
