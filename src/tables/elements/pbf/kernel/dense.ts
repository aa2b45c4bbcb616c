// Dense nodes: parallel lists, most of them of differences. Any list of tags or metadata may be absent.
//
// Each list's runs are first joined into one, from all parts of the message, which protocol buffers merge. The tags
// then decide how many nodes fit the batch, and the other lists follow a column at a time. A cursor for each list
// remembers where the next batch continues.
import { endRow, isFull, LOCATION, METADATA, offsetIn, rows, TAGS, USER, wants } from "./batch";
import { EXTRA_LOCATIONS, fail, SHORT_LIST } from "./errors";
import {
  CHANGESETS,
  CURSORS,
  DENSE_LISTS,
  IDS,
  KEYS,
  LATS,
  LONS,
  TAG_OFFSETS,
  TIMES,
  UIDS,
  USERS,
  VALUES,
  VERSIONS,
  VISIBLES,
} from "./memory";
import { storeString } from "./strings";
import { ABSENT } from "./values";
import { asMessage, asRun, field, readField, spread, unzigzag, varintAt, varintLength } from "./wire";

export const DENSE_FIELD: u32 = 2;
const INFO_FIELD: u32 = 5;

// A list is known by its field's number, plus IN_INFO for those of DenseInfo.
const IN_INFO: u32 = 16;
const ID_LIST: u32 = 1;
const LAT_LIST: u32 = 8;
const LON_LIST: u32 = 9;
const TAG_LIST: u32 = 10;
const VERSION_LIST: u32 = IN_INFO + 1;
const TIME_LIST: u32 = IN_INFO + 2;
const CHANGESET_LIST: u32 = IN_INFO + 3;
const UID_LIST: u32 = IN_INFO + 4;
const USER_LIST: u32 = IN_INFO + 5;
const VISIBLE_LIST: u32 = IN_INFO + 6;

// A cursor contains its position, its list's start and end, and the sum so far.
const CURSOR_BYTES: u32 = 32;
const START: u32 = 4;
const END: u32 = 8;
const SUM: u32 = 16;

export let nodesLeft: u32 = 0;

export function dropDenseNodes(): void {
  nodesLeft = 0;
}

/** Takes the dense nodes among the fields of a group from `start` to `end`. */
export function openDenseNodes(start: u32, end: u32): void {
  let out = DENSE_LISTS;
  for (let list = ID_LIST; list <= VISIBLE_LIST; list++) {
    if (list !== ID_LIST && (list < LAT_LIST || list > TAG_LIST) && list < VERSION_LIST) continue;
    const cursor = cursorOf(list);
    store<u32>(cursor, out);
    store<u32>(cursor, out, START);
    store<i64>(cursor, 0, SUM);
    for (let at = start; at < end; ) {
      at = readField(at, end);
      if (field === DENSE_FIELD) out = joinRuns(asMessage(), at, list, out);
    }
    store<u32>(cursor, out, END);
  }
  let count: u32 = 0;
  for (let at = DENSE_LISTS, last = load<u32>(cursorOf(ID_LIST), END); at < last; at++)
    count += <u32>(load<u8>(at) < 0x80);
  nodesLeft = count;
}

function joinRuns(at: u32, end: u32, list: u32, out: u32): u32 {
  while (at < end) {
    at = readField(at, end);
    if (list > IN_INFO) {
      if (field === INFO_FIELD) out = joinRuns(asMessage(), at, list - IN_INFO, out);
    } else if (field === list) {
      const start = asRun(at);
      memory.copy(out, start, at - start);
      out += at - start;
    }
  }
  return out;
}

/** Reads until the nodes end, or the batch is full. */
export function readDenseNodes(): void {
  const first = rows;
  const hasTags = wants(TAGS) && !isAbsent(TAG_LIST);
  for (; nodesLeft > 0 && !isFull(); nodesLeft--) inline.always(endRow(hasTags ? readTags() : offsetIn(TAG_OFFSETS)));

  readColumn(ID_LIST, IDS, first, true);
  if (wants(LOCATION)) {
    readColumn(LAT_LIST, LATS, first, true);
    readColumn(LON_LIST, LONS, first, true);
    if (nodesLeft === 0 && (hasMore(LAT_LIST) || hasMore(LON_LIST))) fail(EXTRA_LOCATIONS);
  }
  if (wants(METADATA)) {
    readOptional(VERSION_LIST, VERSIONS, first, false);
    readOptional(TIME_LIST, TIMES, first, true);
    readOptional(CHANGESET_LIST, CHANGESETS, first, true);
    readOptional(UID_LIST, UIDS, first, true);
  }
  if (wants(USER)) readOptional(USER_LIST, USERS, first, true);
  readOptional(VISIBLE_LIST, VISIBLES, first, false);
}

/** Keys and values in turn, then a zero. Returns where the tags now end. */
function readTags(): u32 {
  let place = offsetIn(TAG_OFFSETS);
  for (let key = inline.always(nextOfTags()); key !== 0; key = nextOfTags()) {
    storeString(KEYS, place, key);
    storeString(VALUES, place++, nextOfTags());
  }
  return place;
}

function nextOfTags(): u64 {
  if (!hasMore(TAG_LIST)) fail(SHORT_LIST);
  const at = load<u32>(cursorOf(TAG_LIST));
  const length: u32 = load<u8>(at) < 0x80 ? 1 : varintLength(at);
  store<u32>(cursorOf(TAG_LIST), at + length);
  return length === 1 ? load<u8>(at) : varintAt(at, length);
}

function readOptional(list: u32, column: u32, first: u32, isOfDifferences: bool): void {
  if (!isAbsent(list)) readColumn(list, column, first, isOfDifferences);
  else for (let row = first, end = rows; row < end; row++) store<i64>(column + row * 8, ABSENT);
}

function readColumn(list: u32, column: u32, first: u32, isOfDifferences: bool): void {
  const cursor = cursorOf(list);
  const end = load<u32>(cursor, END);
  let at = load<u32>(cursor);
  let value = load<i64>(cursor, SUM);
  for (let out = column + first * 8, outEnd = column + rows * 8; out < outEnd; ) {
    if (at >= end) fail(SHORT_LIST);
    // Most lists are mostly of single bytes.
    let word = load<u64>(at);
    if ((word & spread(0x80)) === 0 && at + 8 <= end && out + 64 <= outEnd) {
      for (const last = out + 64; out < last; out += 8, word >>= 8) {
        value = isOfDifferences ? value + unzigzag(word & 0xff) : word & 0xff;
        store<i64>(out, value);
      }
      at += 8;
    } else {
      const length = inline.always(varintLength(at));
      word = inline.always(varintAt(at, length));
      value = isOfDifferences ? value + unzigzag(word) : word;
      store<i64>(out, value);
      out += 8;
      at += length;
    }
  }
  store<u32>(cursor, at);
  store<i64>(cursor, value, SUM);
}

function cursorOf(list: u32): u32 {
  return CURSORS + list * CURSOR_BYTES;
}

function isAbsent(list: u32): bool {
  return load<u32>(cursorOf(list), START) === load<u32>(cursorOf(list), END);
}

function hasMore(list: u32): bool {
  return load<u32>(cursorOf(list)) < load<u32>(cursorOf(list), END);
}
