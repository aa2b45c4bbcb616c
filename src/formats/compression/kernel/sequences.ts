// A block as sequences, each of them some literal bytes and then a copy of earlier bytes (RFC 8878, section 3.1.1.3.2).
import { closeBits, flushBits, openBits, putBits } from "./bits";
import { buildTable, firstState, stateBefore } from "./fse";
import { FSE_TABLE_BYTES, FSE_TABLES, LITERALS, SEQUENCE_BYTES, SEQUENCES } from "./memory";

export const MIN_COPY: u32 = 3;
/** An offset is stored with this added. Smaller numbers stand for recent offsets. */
export const OFFSET_BIAS: u32 = 3;
/** Stands for the offset of the previous copy. It has that meaning only after at least one literal. */
export const SAME_OFFSET: u32 = 1;

// A sequence has three codes, and extra bits, here called open bits. The offset's code is the number of its open bits.
const LITERALS_CODE: u32 = 0;
const OFFSET_CODE: u32 = 1;
const LENGTH_CODE: u32 = 2;
const OPEN_BIT_COUNT: u32 = 3;
/** The open bits of the number of literals, then those of the copy's length. */
const OPEN_BITS: u32 = 4;
const OFFSET: u32 = 8;

const LITERALS_TABLE: u32 = FSE_TABLES;
const OFFSET_TABLE: u32 = LITERALS_TABLE + FSE_TABLE_BYTES;
const LENGTH_TABLE: u32 = OFFSET_TABLE + FSE_TABLE_BYTES;
/** The largest size that the format allows for all three tables. */
const STATE_BITS: u32 = 8;
const THREE_OWN_TABLES: u8 = 0b1010_1000;

let literalsEnd: u32 = 0;
let sequencesEnd: u32 = 0;

export function beginBlock(): void {
  literalsEnd = LITERALS;
  sequencesEnd = SEQUENCES;
}

/** @param from where the literals are in the input */
export function addSequence(from: u32, literals: u32, offset: u32, length: u32): void {
  const out = literalsEnd;
  v128.store(out, v128.load(from));
  for (let byte: u32 = 16; byte < literals; byte += 16) v128.store(out + byte, v128.load(from + byte));
  literalsEnd = out + literals;

  const sequence = sequencesEnd;
  sequencesEnd = sequence + SEQUENCE_BYTES;
  store<u8>(sequence, 31 - clz(offset), OFFSET_CODE);
  store<u32>(sequence, offset, OFFSET);
  store<u8>(sequence, literals, LITERALS_CODE);
  store<u8>(sequence, length - MIN_COPY, LENGTH_CODE);
  store<u8>(sequence, 0, OPEN_BIT_COUNT);
  store<u32>(sequence, 0, OPEN_BITS);
  // Small numbers are their own codes.
  if (literals >= 16) codeManyLiterals(sequence, literals);
  if (length - MIN_COPY >= 32) codeLongCopy(sequence, length - MIN_COPY);
}

function codeManyLiterals(sequence: u32, count: u32): void {
  if (count < 24) setCode(sequence, LITERALS_CODE, 8 + (count >> 1), count, 1);
  else if (count < 32) setCode(sequence, LITERALS_CODE, 14 + (count >> 2), count, 2);
  else if (count < 48) setCode(sequence, LITERALS_CODE, 18 + (count >> 3), count, 3);
  else if (count < 64) setCode(sequence, LITERALS_CODE, 24, count, 4);
  else setCode(sequence, LITERALS_CODE, 50 - clz(count), count, 31 - clz(count));
}

function codeLongCopy(sequence: u32, excess: u32): void {
  if (excess < 40) setCode(sequence, LENGTH_CODE, 16 + (excess >> 1), excess, 1);
  else if (excess < 48) setCode(sequence, LENGTH_CODE, 26 + (excess >> 2), excess, 2);
  else if (excess < 64) setCode(sequence, LENGTH_CODE, 32 + (excess >> 3), excess, 3);
  else if (excess < 96) setCode(sequence, LENGTH_CODE, 36 + (excess >> 4), excess, 4);
  else if (excess < 128) setCode(sequence, LENGTH_CODE, 42, excess, 5);
  else setCode(sequence, LENGTH_CODE, 67 - clz(excess), excess, 31 - clz(excess));
}

/** The code leaves the lowest `bits` of the value open. */
function setCode(sequence: u32, field: u32, code: u32, value: u32, bits: u32): void {
  const before = <u32>load<u8>(sequence, OPEN_BIT_COUNT);
  store<u8>(sequence + field, code);
  store<u32>(sequence, load<u32>(sequence, OPEN_BITS) | ((value & ((1 << bits) - 1)) << before), OPEN_BITS);
  store<u8>(sequence, before + bits, OPEN_BIT_COUNT);
}

/** Adds the input's bytes after the last copy to LITERALS, and returns the number of all literals. */
export function endBlock(from: u32, end: u32): u32 {
  memory.copy(literalsEnd, from, end - from);
  return literalsEnd + end - from - LITERALS;
}

export function writeSequences(out: u32): u32 {
  // A block never has enough sequences to need the three-byte form of the count.
  const count = (sequencesEnd - SEQUENCES) / SEQUENCE_BYTES;
  if (count >= 0x80) store<u8>(out++, 0x80 | (count >> 8));
  store<u8>(out++, count);
  if (count === 0) return out;
  store<u8>(out++, THREE_OWN_TABLES);
  out = buildTable(LITERALS_TABLE, STATE_BITS, SEQUENCES + LITERALS_CODE, count, SEQUENCE_BYTES, out);
  out = buildTable(OFFSET_TABLE, STATE_BITS, SEQUENCES + OFFSET_CODE, count, SEQUENCE_BYTES, out);
  out = buildTable(LENGTH_TABLE, STATE_BITS, SEQUENCES + LENGTH_CODE, count, SEQUENCE_BYTES, out);
  return writeBitStream(out);
}

/** A reader starts at the last bit, so everything is written in reverse. */
function writeBitStream(out: u32): u32 {
  openBits(out);
  let sequence = sequencesEnd - SEQUENCE_BYTES;
  let offset = firstState(OFFSET_TABLE, load<u8>(sequence, OFFSET_CODE));
  let length = firstState(LENGTH_TABLE, load<u8>(sequence, LENGTH_CODE));
  let literals = firstState(LITERALS_TABLE, load<u8>(sequence, LITERALS_CODE));
  while (true) {
    inline.always(putBits(load<u32>(sequence, OPEN_BITS), load<u8>(sequence, OPEN_BIT_COUNT)));
    inline.always(flushBits());
    inline.always(putBits(load<u32>(sequence, OFFSET), load<u8>(sequence, OFFSET_CODE)));
    inline.always(flushBits());
    if (sequence === SEQUENCES) break;
    sequence -= SEQUENCE_BYTES;
    offset = inline.always(stateBefore(OFFSET_TABLE, load<u8>(sequence, OFFSET_CODE), offset));
    length = inline.always(stateBefore(LENGTH_TABLE, load<u8>(sequence, LENGTH_CODE), length));
    literals = inline.always(stateBefore(LITERALS_TABLE, load<u8>(sequence, LITERALS_CODE), literals));
  }
  putBits(length, STATE_BITS);
  putBits(offset, STATE_BITS);
  putBits(literals, STATE_BITS);
  putBits(1, 1);
  return closeBits();
}
