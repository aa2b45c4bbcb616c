// Reads attributes, in any order, directly into columns. Each kind of element has a table that describes its
// attributes.
import { DECLINED, DISCARDED, NAME, TABLE_BYTES } from "./memory";
import { APOSTROPHE, copyEnd, copyText, QUOTE, skipSpace } from "./text";
import { readBoolean, readDouble, readInt32, readInt64, readTime } from "./values";

// The kinds of value. A host that defines attributes numbers them the same way.
export const STRING: u32 = 0;
export const INT64: u32 = 1;
export const INT32: u32 = 2;
export const DOUBLE: u32 = 3;
export const TIME: u32 = 4;
const BOOLEAN: u32 = 5;

// The layout of a table's entry. It starts with the first 16 bytes of the name and its `=`.
const NAME_LENGTH: u32 = 16;
const KIND: u32 = 20;
/** The attribute's bit in the set of attributes seen so far in the element. */
const BIT: u32 = 24;
/** The entry that followed this one last time, which is tried first. The table's header has this field too. */
const SUCCESSOR: u32 = 28;
export const VALUES: u32 = 32;
export const OFFSETS: u32 = 36;
const VALID: u32 = 40;
const WHOLE_NAME: u32 = 64;
export const ENTRY_BYTES: u32 = 128;

// The layout of a table's header, which has the size of an entry.
const ENTRIES_END: u32 = 0;
/** The end of the entries whose columns can be null. Those come first. */
const OPTIONAL_END: u32 = 4;
const REQUIRED_BITS: u32 = 8;

export function clearTable(table: u32): void {
  store<u32>(table, table + ENTRY_BYTES, ENTRIES_END);
  store<u32>(table, table + ENTRY_BYTES, OPTIONAL_END);
  store<u32>(table, table + ENTRY_BYTES, SUCCESSOR);
  store<u32>(table, 0, REQUIRED_BITS);
}

/** Adds the attribute in NAME. Without `values` it is ignored. With `values` but without `valid`, it is required. */
export function defineAttribute(
  table: u32,
  nameLength: u32,
  kind: u32,
  bit: u32,
  values: u32,
  offsets: u32,
  valid: u32,
): void {
  const entry = load<u32>(table, ENTRIES_END);
  if (entry === table + TABLE_BYTES || nameLength > ENTRY_BYTES - WHOLE_NAME) return;
  memory.copy(entry + WHOLE_NAME, NAME, nameLength);
  v128.store(entry, v128.load(NAME));
  store<u32>(entry, nameLength, NAME_LENGTH);
  store<u32>(entry, kind, KIND);
  store<u32>(entry, bit, BIT);
  store<u32>(entry, entry, SUCCESSOR);
  store<u32>(entry, values, VALUES);
  store<u32>(entry, offsets, OFFSETS);
  store<u32>(entry, valid, VALID);
  store<u32>(table, entry + ENTRY_BYTES, ENTRIES_END);
  if (valid) store<u32>(table, entry + ENTRY_BYTES, OPTIONAL_END);
  else if (values) store<u32>(table, load<u32>(table, REQUIRED_BITS) | bit, REQUIRED_BITS);
}

/** Makes row `index` null in every nullable column. */
export function clearRow(table: u32, index: u32): void {
  for (let entry = table + ENTRY_BYTES, end = load<u32>(table, OPTIONAL_END); entry < end; entry += ENTRY_BYTES) {
    store<u8>(load<u32>(entry, VALID) + index, 0);
    const offsets = load<u32>(entry, OFFSETS);
    if (offsets) store<u32>(offsets + index * 4, load<u32>(offsets + index * 4), 4);
  }
}

/** Reads from the end of an element's name into row `index`. Returns the position of the `>` or `/` that follows. */
export function readAttributes(table: u32, index: u32, at: u32): u32 {
  inline.always(clearRow(table, index));
  let seen: u32 = 0;
  let previous = table;
  while (true) {
    const name = inline.always(skipSpace(at));
    const first = <u32>load<u8>(name);
    if (first === 0x2f || first === 0x3e) return load<u32>(table, REQUIRED_BITS) & ~seen ? DECLINED : name;
    if (name === at) return DECLINED;

    let entry = load<u32>(previous, SUCCESSOR);
    if (!inline.always(isNamed(entry, name))) {
      entry = findEntry(table, name);
      if (entry === 0) return DECLINED;
      store<u32>(previous, entry, SUCCESSOR);
    }
    previous = entry;
    if (seen & load<u32>(entry, BIT)) return DECLINED;
    seen |= load<u32>(entry, BIT);

    at = name + load<u32>(entry, NAME_LENGTH);
    const quote = <u32>load<u8>(at);
    if (quote !== QUOTE && quote !== APOSTROPHE) return DECLINED;
    at = inline.always(readValue(entry, index, at + 1, quote));
    if (at === DECLINED || <u32>load<u8>(at) !== quote) return DECLINED;
    at++;
  }
}

function isNamed(entry: u32, name: u32): bool {
  const equalBytes = <u32>ctz(~i8x16.bitmask(i8x16.eq(v128.load(entry), v128.load(name))));
  const length = load<u32>(entry, NAME_LENGTH);
  return equalBytes >= length || (equalBytes === 16 && memory.compare(entry + WHOLE_NAME, name, length) === 0);
}

function findEntry(table: u32, name: u32): u32 {
  for (let entry = table + ENTRY_BYTES; entry < load<u32>(table, ENTRIES_END); entry += ENTRY_BYTES) {
    if (isNamed(entry, name)) return entry;
  }
  return 0;
}

/** Returns the position after the value, where `terminator` should be. */
export function readValue(entry: u32, index: u32, at: u32, terminator: u32): u32 {
  const values = load<u32>(entry, VALUES);
  if (!values) return copyText(at, DISCARDED, terminator);
  const valid = load<u32>(entry, VALID);
  if (valid) store<u8>(valid + index, 1);

  const kind = load<u32>(entry, KIND);
  if (kind === STRING) return inline.always(readString(entry, index, at, terminator));
  if (kind === DOUBLE) return readDouble(at, values + index * 8);
  if (kind === TIME) return readTime(at, values + index * 8);
  if (kind === INT64) return readInt64(at, values + index * 8);
  if (kind === INT32) return readInt32(at, values + index * 4);
  return kind === BOOLEAN ? readBoolean(at, values + index) : DECLINED;
}

export function readString(entry: u32, index: u32, at: u32, terminator: u32): u32 {
  const values = load<u32>(entry, VALUES);
  const offset = load<u32>(entry, OFFSETS) + index * 4;
  at = inline.always(copyText(at, values + load<u32>(offset), terminator));
  store<u32>(offset, copyEnd - values, 4);
  return at;
}
