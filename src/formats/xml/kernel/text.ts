// Reads literals, whitespace and strings. The text ends in a zero byte, which nothing here accepts.
import { DECLINED } from "./memory";

export const QUOTE: u32 = 0x22;
export const APOSTROPHE: u32 = 0x27;
export const LESS_THAN: u32 = 0x3c;
export const GREATER_THAN: u32 = 0x3e;
const AMPERSAND: u32 = 0x26;
const SEMICOLON: u32 = 0x3b;
const TAB: u32 = 0x09;
const LINE_FEED: u32 = 0x0a;

/** Where the last string that was copied ends. */
export let copyEnd: u32 = 0;

/** Up to eight ASCII characters, as one load would read them. */
export function ascii(text: string): u64 {
  let word: u64 = 0;
  for (let index = 0; index < text.length; index++) word |= (<u64>text.charCodeAt(index)) << (index * 8);
  return word;
}

export function startsWith(at: u32, word: u64, length: u32): bool {
  return (load<u64>(at) ^ word) << (64 - length * 8) === 0;
}

const SELF_CLOSE = ascii("/>");
export const END_TAG = ascii("</");

/** Passes on `DECLINED`, so that it can take a reader's result. */
export function afterSelfClose(at: u32): u32 {
  return at !== DECLINED && startsWith(at, SELF_CLOSE, 2) ? at + 2 : DECLINED;
}

/** @param name of at most eight characters */
export function afterEndTag(at: u32, name: u64, length: u32): u32 {
  const isClosed = startsWith(at + 2, name, length) && <u32>load<u8>(at + 2 + length) === GREATER_THAN;
  return isClosed ? at + 3 + length : DECLINED;
}

export function isSpace(byte: u32): bool {
  return byte === 0x20 || byte === LINE_FEED || byte === TAB || byte === 0x0d;
}

export function skipSpace(at: u32): u32 {
  while (inline.always(isSpace(load<u8>(at)))) at++;
  return at;
}

/**
 * Copies text to `out`, with references resolved, and returns the position of `terminator`: a quote,
 * or `<` for an element's content. It declines text that XML would normalise, and invalid UTF-8.
 */
export function copyText(at: u32, out: u32, terminator: u32): u32 {
  const terminators = i8x16.splat(<i8>terminator);
  const ampersands = i8x16.splat(<i8>AMPERSAND);
  const lessThans = i8x16.splat(<i8>LESS_THAN);
  const spaces = i8x16.splat(0x20);
  while (true) {
    const bytes = v128.load(at);
    v128.store(out, bytes);
    // As signed bytes, control characters and all that is not ASCII are below a space.
    const unusual = v128.or(i8x16.lt_s(bytes, spaces), i8x16.eq(bytes, ampersands));
    const stops = i8x16.bitmask(v128.or(unusual, v128.or(i8x16.eq(bytes, terminators), i8x16.eq(bytes, lessThans))));
    if (stops === 0) {
      at += 16;
      out += 16;
      continue;
    }
    at += ctz(stops);
    copyEnd = out + ctz(stops);
    const byte = <u32>load<u8>(at);
    if (byte === terminator) return at;
    if (byte === AMPERSAND) at = copyReference(at);
    else if (byte >= 0x80) at = copyNonAscii(at);
    else if (terminator === LESS_THAN && (byte === LINE_FEED || byte === TAB)) at = put(byte, at + 1);
    else return DECLINED;
    if (at === DECLINED) return DECLINED;
    out = copyEnd;
  }
}

function put(byte: u32, next: u32): u32 {
  store<u8>(copyEnd++, byte);
  return next;
}

function copyNonAscii(at: u32): u32 {
  let out = copyEnd;
  do {
    const bytes = load<u32>(at);
    const length = sequenceLength(bytes);
    if (length === 0) return DECLINED;
    store<u32>(out, bytes);
    at += length;
    out += length;
  } while (load<u8>(at) >= 0x80);
  copyEnd = out;
  return at;
}

/** The length of the UTF-8 sequence in the low bytes, or zero if it is overlong, a surrogate or too high. */
function sequenceLength(bytes: u32): u32 {
  if ((bytes & 0xc0e0) === 0x80c0) return bytes & 0x1e ? 2 : 0;
  if ((bytes & 0xc0c0f0) === 0x8080e0) {
    const topFiveBits = ((bytes & 0x0f) << 1) | ((bytes >> 13) & 1);
    return topFiveBits === 0 || topFiveBits === 0x1b ? 0 : 3;
  }
  if ((bytes & 0xc0c0c0f8) !== 0x808080f0) return 0;
  const plane = ((bytes & 0x07) << 2) | ((bytes >> 12) & 3);
  return plane >= 1 && plane <= 16 ? 4 : 0;
}

const AMP = ascii("&amp;");
const QUOT = ascii("&quot;");
const APOS = ascii("&apos;");
const LT = ascii("&lt;");
const GT = ascii("&gt;");
const HEXADECIMAL = ascii("&#x");
const DECIMAL = ascii("&#");

function copyReference(at: u32): u32 {
  if (startsWith(at, QUOT, 6)) return put(QUOTE, at + 6);
  if (startsWith(at, AMP, 5)) return put(AMPERSAND, at + 5);
  if (startsWith(at, APOS, 6)) return put(APOSTROPHE, at + 6);
  if (startsWith(at, LT, 4)) return put(LESS_THAN, at + 4);
  if (startsWith(at, GT, 4)) return put(GREATER_THAN, at + 4);
  if (startsWith(at, HEXADECIMAL, 3)) return copyCodePoint(at + 3, 16);
  return startsWith(at, DECIMAL, 2) ? copyCodePoint(at + 2, 10) : DECLINED;
}

function copyCodePoint(at: u32, radix: u32): u32 {
  let code: u32 = 0;
  for (; <u32>load<u8>(at) !== SEMICOLON; at++) {
    const byte = <u32>load<u8>(at);
    const digit = byte - 0x30 < 10 ? byte - 0x30 : (byte | 0x20) - 0x61 < 6 ? (byte | 0x20) - 0x57 : radix;
    code = code * radix + digit;
    if (digit >= radix || code > 0x10ffff) return DECLINED;
  }
  const isSurrogate = code - 0xd800 < 0x800;
  if ((code < 0x20 && !isSpace(code)) || isSurrogate || code === 0xfffe || code === 0xffff) return DECLINED;
  if (code < 0x80) return put(code, at + 1);
  let following: u32 = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  put((0xff80 >> following) | (code >> (6 * following)), at);
  while (following-- > 0) put(0x80 | ((code >> (6 * following)) & 0x3f), at);
  return at + 1;
}

export function countLines(from: u32, end: u32): u32 {
  const lineFeeds = i8x16.splat(<i8>LINE_FEED);
  // An equal byte compares as -1.
  let sums = i32x4.splat(0);
  for (; from + 64 <= end; from += 64) {
    const first = i8x16.add(i8x16.eq(v128.load(from), lineFeeds), i8x16.eq(v128.load(from, 16), lineFeeds));
    const last = i8x16.add(i8x16.eq(v128.load(from, 32), lineFeeds), i8x16.eq(v128.load(from, 48), lineFeeds));
    sums = i32x4.sub(sums, i32x4.extadd_pairwise_i16x8_s(i16x8.extadd_pairwise_i8x16_s(i8x16.add(first, last))));
  }
  let lines = <u32>(i32x4.extract_lane(sums, 0) + i32x4.extract_lane(sums, 1));
  lines += i32x4.extract_lane(sums, 2) + i32x4.extract_lane(sums, 3);
  for (; from < end; from++) lines += <u32>(<u32>load<u8>(from) === LINE_FEED);
  return lines;
}
