// Reads numbers, times and booleans, in the forms that OpenStreetMap's programs write.
// Each reader stores its value at `out` and returns the position after it.
import { DECLINED } from "./memory";
import { ascii, startsWith } from "./text";

const MINUS: u32 = 0x2d;
const POINT: u32 = 0x2e;

/** The digits read so far, as a number. */
let digits: i64 = 0;

function readDigits(at: u32, before: i64): u32 {
  for (let digit = <u32>load<u8>(at) - 0x30; digit < 10; digit = <u32>load<u8>(++at) - 0x30) {
    before = before * 10 + digit;
  }
  digits = before;
  return at;
}

export function readInt64(at: u32, out: u32): u32 {
  const end = inline.always(readDigits(at, 0));
  store<i64>(out, digits);
  return end > at && end - at <= 18 ? end : DECLINED;
}

export function readInt32(at: u32, out: u32): u32 {
  const end = inline.always(readDigits(at, 0));
  store<i32>(out, <i32>digits);
  return end > at && end - at <= 9 ? end : DECLINED;
}

/**
 * Fifteen digits and their power of ten are both exact as doubles, and division rounds correctly.
 * So this is the double nearest to the decimal: the one that `Number` returns.
 */
export function readDouble(at: u32, out: u32): u32 {
  const isNegative = <u32>load<u8>(at) === MINUS;
  const start = at + <u32>isNegative;
  const point = inline.always(readDigits(start, 0));
  if (point === start) return DECLINED;
  let end = point;
  let scale: f64 = 1;
  if (<u32>load<u8>(point) === POINT) {
    end = inline.always(readDigits(point + 1, digits));
    if (end === point + 8) scale = 1e7;
    else for (let place = point + 1; place < end; place++) scale *= 10;
  }
  if (end - start > 15) return DECLINED;
  store<f64>(out, <f64>digits / (isNegative ? -scale : scale));
  return end;
}

const TRUE = ascii("true");
const FALSE = ascii("false");

export function readBoolean(at: u32, out: u32): u32 {
  const isTrue = startsWith(at, TRUE, 4);
  store<u8>(out, <u8>isTrue);
  return isTrue ? at + 4 : startsWith(at, FALSE, 5) ? at + 5 : DECLINED;
}

/** `2009-04-01T12:00:00Z`, to milliseconds since 1970. */
export function readTime(at: u32, out: u32): u32 {
  // After subtracting "0000-00-00T00:00", a digit is at most 9 and a separator is 0. The second vector ends in ":00Z".
  const head = i8x16.sub(v128.load(at), i8x16(48, 48, 48, 48, 45, 48, 48, 45, 48, 48, 84, 48, 48, 58, 48, 48));
  const tail = i8x16.sub(v128.load(at, 4), i8x16(45, 48, 48, 45, 48, 48, 84, 48, 48, 58, 48, 48, 58, 48, 48, 90));
  const headExcess = i8x16.sub_sat_u(head, i8x16(9, 9, 9, 9, 0, 1, 9, 0, 3, 9, 0, 2, 9, 0, 5, 9));
  const tailExcess = i8x16.sub_sat_u(tail, i8x16(0, 1, 9, 0, 3, 9, 0, 2, 9, 0, 5, 9, 0, 5, 9, 0));
  if (v128.any_true(v128.or(headExcess, tailExcess))) return DECLINED;

  const year = twoDigits(at) * 100 + twoDigits(at + 2);
  const month = twoDigits(at + 5);
  const day = twoDigits(at + 8);
  const hour = twoDigits(at + 11);
  if (year < 1970 || month < 1 || month > 12 || day < 1 || hour > 23) return DECLINED;
  const days = firstOfMonth(year, month) + day - 1;
  if (day > 28 && days >= firstOfMonth(year, month + 1)) return DECLINED;
  const seconds = (hour * 60 + twoDigits(at + 14)) * 60 + twoDigits(at + 17);
  store<i64>(out, (<i64>days * 86_400 + seconds) * 1000);
  return at + 20;
}

function twoDigits(at: u32): u32 {
  return <u32>(load<u8>(at) & 15) * 10 + (load<u8>(at, 1) & 15);
}

/** Days since 1970. Years start in March here, which puts the leap day last. Month 13 is the next January. */
function firstOfMonth(year: u32, month: u32): u32 {
  const years = month > 2 ? year : year - 1;
  const months = month > 2 ? month - 3 : month + 9;
  return years * 365 + years / 4 - years / 100 + years / 400 + (153 * months + 2) / 5 - 719_468;
}
