// Reads one node, way or relation of an osmChange file. AssemblyScript, compiled to WebAssembly with SIMD.
//
// It never guesses. It accepts an element only if the element is complete, has an ordinary shape, and would get exactly
// the same values from ../reference.ts. It declines any other.
import {
  clearTable,
  DOUBLE,
  defineAttribute,
  INT32,
  INT64,
  readAttributes,
  STRING,
  TIME,
} from "../../../formats/xml/kernel/attributes";
import { DECLINED, NAME, SPAN_BYTES, TABLE_BYTES, TABLES, TEXT } from "../../../formats/xml/kernel/memory";
import {
  afterEndTag,
  afterSelfClose,
  ascii,
  END_TAG,
  GREATER_THAN,
  LESS_THAN,
  QUOTE,
  skipSpace,
  startsWith,
} from "../../../formats/xml/kernel/text";
import { readInt64 } from "../../../formats/xml/kernel/values";

export { SPAN_BYTES } from "../../../formats/xml/kernel/memory";
export { countLines } from "../../../formats/xml/kernel/text";

const ELEMENT: u32 = TABLES;
const TAG: u32 = ELEMENT + TABLE_BYTES;
const ND: u32 = TAG + TABLE_BYTES;
const MEMBER: u32 = ND + TABLE_BYTES;

/** Eight bytes for each value, in the order of `defineTables`, and then a byte for each that says if it is present. */
export const VALUES: u32 = TEXT;
export const PRESENT: u32 = VALUES + 64;
/** Where the key and the value of a tag end, each as the offsets of a column with one row. */
const KEY_OFFSETS: u32 = PRESENT + 64;
const VALUE_OFFSETS: u32 = KEY_OFFSETS + 8;
/** A byte for each key of interest: `NO`, `YES` or `OTHER`. */
export const TAGS: u32 = VALUE_OFFSETS + 8;
/** The host writes the keys of interest here, each as a byte for its length and then its text. */
export const KEYS: u32 = TAGS + 112;
const KEY: u32 = KEYS + (1 << 15);
const VALUE: u32 = KEY + SPAN_BYTES + 64;
/** The XML of a reference is longer than its eight bytes here. */
export const REFERENCES: u32 = VALUE + SPAN_BYTES + 64;
export const END: u32 = REFERENCES + SPAN_BYTES;

const NO: u8 = 0;
const YES: u8 = 1;
const OTHER: u8 = 2;

// These follow the values, so that the host reads all of an element from memory.
const TYPE: u32 = PRESENT + 8;
const HAS_TAGS: u32 = PRESENT + 9;
export let references: u32 = 0;
let keyCount: u32 = 0;

memory.grow(1);

const NODE = ascii("node");
const WAY = ascii("way");
const RELATION = ascii("relation");
const TAG_START = ascii("<tag");
const ND_START = ascii("<nd");
const USUAL_ND_START = ascii("<nd ref=");
const MEMBER_START = ascii("<member");
const NO_TEXT = ascii("no");
const YES_TEXT = ascii("yes");

let definedCount: u32 = 0;

function define(table: u32, name: string, kind: u32 = STRING, values: u32 = 0, offsets: u32 = 0, valid: u32 = 0): void {
  for (let index = 0; index < name.length; index++) store<u8>(NAME + index, name.charCodeAt(index));
  defineAttribute(table, name.length, kind, 1 << definedCount++, values, offsets, valid);
}

export function defineTables(keys: u32): void {
  keyCount = keys;
  for (let table = ELEMENT; table <= MEMBER; table += TABLE_BYTES) clearTable(table);
  define(ELEMENT, "uid=", INT64, VALUES, 0, PRESENT);
  define(ELEMENT, "lat=", DOUBLE, VALUES + 8, 0, PRESENT + 1);
  define(ELEMENT, "lon=", DOUBLE, VALUES + 16, 0, PRESENT + 2);
  define(ELEMENT, "id=", INT64, VALUES + 24);
  define(ELEMENT, "changeset=", INT64, VALUES + 32);
  define(ELEMENT, "timestamp=", TIME, VALUES + 40);
  define(ELEMENT, "version=", INT32, VALUES + 48);
  define(ELEMENT, "user=");
  define(ELEMENT, "visible=");
  define(TAG, "k=", STRING, KEY, KEY_OFFSETS);
  define(TAG, "v=", STRING, VALUE, VALUE_OFFSETS);
  define(ND, "ref=", INT64, REFERENCES);
  define(MEMBER, "type=");
  define(MEMBER, "ref=");
  define(MEMBER, "role=");
}

/** Reads the element that follows `at`, and returns the position after it. The text must end in a zero byte. */
export function readElement(at: u32): u32 {
  at = inline.always(skipSpace(at));
  if (<u32>load<u8>(at++) !== LESS_THAN) return DECLINED;
  if (startsWith(at, NODE, 4)) return readNamed(at, NODE, 4, 0);
  if (startsWith(at, WAY, 3)) return readNamed(at, WAY, 3, 1);
  return startsWith(at, RELATION, 8) ? readNamed(at, RELATION, 8, 2) : DECLINED;
}

function readNamed(at: u32, name: u64, length: u32, type: u8): u32 {
  store<u8>(TYPE, type);
  store<u8>(HAS_TAGS, 0);
  references = 0;
  at = readAttributes(ELEMENT, 0, at + length);
  if (at === DECLINED || load<i64>(VALUES + 32) === 0) return DECLINED;
  if (load<u8>(PRESENT + 1) && abs(load<f64>(VALUES + 8)) > 90) return DECLINED;
  if (load<u8>(PRESENT + 2) && abs(load<f64>(VALUES + 16)) > 180) return DECLINED;
  if (<u32>load<u8>(at) !== GREATER_THAN) return afterSelfClose(at);
  for (at = inline.always(skipSpace(at + 1)); !startsWith(at, END_TAG, 2); at = inline.always(skipSpace(at))) {
    at = inline.always(afterSelfClose(inline.always(readChild(at))));
    if (at === DECLINED) return DECLINED;
  }
  return afterEndTag(at, name, length);
}

function readChild(at: u32): u32 {
  if (startsWith(at, USUAL_ND_START, 8) && <u32>load<u8>(at, 8) === QUOTE) {
    // Most children are references in this one spelling, which needs no table of attributes.
    const end = inline.always(readInt64(at + 9, REFERENCES + 8 * references++));
    return end !== DECLINED && <u32>load<u8>(end) === QUOTE ? inline.always(skipSpace(end + 1)) : DECLINED;
  }
  if (startsWith(at, ND_START, 3)) return readAttributes(ND, references++, at + 3);
  if (startsWith(at, MEMBER_START, 7)) return readAttributes(MEMBER, 0, at + 7);
  if (!startsWith(at, TAG_START, 4)) return DECLINED;
  at = readAttributes(TAG, 0, at + 4);
  if (at !== DECLINED) noteTag(load<u32>(KEY_OFFSETS, 4), load<u32>(VALUE_OFFSETS, 4));
  return at;
}

function noteTag(keyLength: u32, valueLength: u32): void {
  for (let index: u32 = 0, key = KEYS; index < keyCount; index++, key += 1 + <u32>load<u8>(key)) {
    if (<u32>load<u8>(key) !== keyLength || memory.compare(key + 1, KEY, keyLength) !== 0) continue;
    if (!load<u8>(HAS_TAGS)) memory.fill(TAGS, NO, keyCount);
    store<u8>(HAS_TAGS, 1);
    const isNo = valueLength === 2 && startsWith(VALUE, NO_TEXT, 2);
    const isYes = valueLength === 3 && startsWith(VALUE, YES_TEXT, 3);
    store<u8>(TAGS + index, isNo ? NO : isYes ? YES : OTHER);
  }
}
