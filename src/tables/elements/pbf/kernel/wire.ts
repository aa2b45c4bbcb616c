// Protocol buffers. A field is checked to be within its message before anything in it is read.
//
// A repeated number may come alone or in a packed run, any number of times. A number alone is written as a run
// of one would be, so either is a run of varints from `valueStart` to the field's end.
import { BAD_NUMBER, BAD_WIRE_TYPE, fail, PAST_END, SHORT_LIST } from "./errors";

const VARINT: u32 = 0;
const FIXED64: u32 = 1;
const DELIMITED: u32 = 2;
const GROUP_START: u32 = 3;
const GROUP_END: u32 = 4;
const FIXED32: u32 = 5;

// These describe the field that was read last.
export let field: u64 = 0;
export let valueStart: u32 = 0;
let wireType: u32 = 0;

/** Returns the position after the field. */
export function readField(at: u32, end: u32): u32 {
  let depth = 0;
  do {
    const keyLength = inline.always(varintLength(at));
    const key = inline.always(varintAt(at, keyLength));
    field = key >> 3;
    wireType = <u32>key & 7;
    at += keyLength;
    let size: u64 = 0;
    if (wireType === VARINT) size = inline.always(varintLength(at));
    else if (wireType === DELIMITED) {
      const length = inline.always(varintLength(at));
      size = inline.always(varintAt(at, length));
      at += length;
    } else if (wireType === FIXED64) size = 8;
    else if (wireType === FIXED32) size = 4;
    else if (wireType === GROUP_START) depth++;
    else if (wireType !== GROUP_END || --depth < 0) fail(BAD_WIRE_TYPE, field);
    if (at > end || size > <u64>(end - at)) fail(PAST_END);
    valueStart = at;
    at += <u32>size;
  } while (depth > 0);
  return at;
}

export function asNumber(): i64 {
  if (wireType !== VARINT) fail(BAD_WIRE_TYPE, field);
  return varintAt(valueStart, varintLength(valueStart));
}

/** Returns where the message, or the string, starts. */
export function asMessage(): u32 {
  if (wireType !== DELIMITED) fail(BAD_WIRE_TYPE, field);
  return valueStart;
}

/** Returns where the run starts. Every varint that starts in it ends in it. */
export function asRun(end: u32): u32 {
  if (wireType !== VARINT && wireType !== DELIMITED) fail(BAD_WIRE_TYPE, field);
  if (end > valueStart && load<u8>(end - 1) >= 0x80) fail(SHORT_LIST);
  return valueStart;
}

// Differences of coordinates and ids have lengths that no branch predicts, so a varint is taken as one word.

/** A word with `byte` in all eight places. */
export function spread(byte: u64): u64 {
  return byte * (u64.MAX_VALUE / 0xff);
}

export function varintLength(at: u32): u32 {
  const lastBytes = ~load<u64>(at) & spread(0x80);
  if (lastBytes !== 0) return (<u32>ctz(lastBytes) >> 3) + 1;
  if (load<u8>(at, 8) < 0x80) return 9;
  if (load<u8>(at, 9) >= 0x80) fail(BAD_NUMBER);
  return 10;
}

export function varintAt(at: u32, length: u32): u64 {
  if (length <= 4) return joinSevens(load<u32>(at) & (u32.MAX_VALUE >> (32 - 8 * length)));
  let value: u64 = joinSevens(load<u32>(at));
  for (let byte: u32 = 4; byte < length; byte++) value |= (<u64>(load<u8>(at + byte) & 0x7f)) << (7 * byte);
  return value;
}

function joinSevens(word: u32): u32 {
  const pairs = (word & 0x007f_007f) | ((word & 0x7f00_7f00) >> 1);
  return (pairs & 0x3fff) | ((pairs >> 16) << 14);
}

export function unzigzag(value: u64): i64 {
  return (value >> 1) ^ -(value & 1);
}
