// A node, way or relation in a message of its own. Each run of a list goes straight to the end of its column, so the
// fields may come in any order and any number of parts. Lists that belong together must have the same length.
import { elementType, endRow, GEOMETRY, NODE, offsetIn, PARTS, rows, TAGS, WAY, wants, weigh } from "./batch";
import { BAD_MEMBER_TYPE, fail, NO_ID, SHORT_LIST } from "./errors";
import {
  CHANGESETS,
  COORDINATE_WEIGHT,
  IDS,
  KEYS,
  LATS,
  LONS,
  MEMBER_TYPES,
  REF_LATS,
  REF_LONS,
  REF_OFFSETS,
  REF_WEIGHT,
  REFS,
  ROLES,
  STRING_WEIGHT,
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
import { asMessage, asNumber, asRun, field, readField, unzigzag, varintAt, varintLength } from "./wire";

export function readElement(start: u32, end: u32): void {
  clearRow();
  let hasId = false;
  let keys = offsetIn(TAG_OFFSETS);
  let values = keys;
  for (let at = start; at < end; ) {
    at = readField(at, end);
    if (field === 1) {
      setRow(IDS, elementType === NODE ? unzigzag(asNumber()) : asNumber());
      hasId = true;
    } else if (field === 2 && wants(TAGS)) keys = appendStrings(KEYS, keys, at);
    else if (field === 3 && wants(TAGS)) values = appendStrings(VALUES, values, at);
    else if (field === 4) readInfo(asMessage(), at);
    else if (field === 8 && elementType === NODE) setRow(LATS, unzigzag(asNumber()));
    else if (field === 9 && elementType === NODE) setRow(LONS, unzigzag(asNumber()));
  }
  if (!hasId) fail(NO_ID);
  if (keys !== values) fail(SHORT_LIST);
  if (wants(PARTS))
    store<u32>(REF_OFFSETS + rows * 4, elementType === WAY ? readNodes(start, end) : readMembers(start, end), 4);
  endRow(keys);
}

function setRow(column: u32, value: i64): void {
  store<i64>(column + rows * 8, value);
}

function clearRow(): void {
  setRow(LATS, ABSENT);
  setRow(LONS, ABSENT);
  setRow(VERSIONS, ABSENT);
  setRow(TIMES, ABSENT);
  setRow(CHANGESETS, ABSENT);
  setRow(UIDS, ABSENT);
  setRow(USERS, ABSENT);
  setRow(VISIBLES, ABSENT);
}

function readInfo(at: u32, end: u32): void {
  while (at < end) {
    at = readField(at, end);
    if (field === 1) setRow(VERSIONS, asNumber());
    else if (field === 2) setRow(TIMES, asNumber());
    else if (field === 3) setRow(CHANGESETS, asNumber());
    else if (field === 4) setRow(UIDS, asNumber());
    else if (field === 5) setRow(USERS, asNumber());
    else if (field === 6) setRow(VISIBLES, asNumber());
  }
}

// Each of the following returns where its list now ends in the column.

function readNodes(at: u32, end: u32): u32 {
  const first = offsetIn(REF_OFFSETS);
  let refs = first;
  let lats = first;
  let lons = first;
  while (at < end) {
    at = readField(at, end);
    if (field === 8) refs = appendSums(REFS, first, refs, at, REF_WEIGHT);
    else if (field === 9 && wants(GEOMETRY)) lats = appendSums(REF_LATS, first, lats, at, COORDINATE_WEIGHT);
    else if (field === 10 && wants(GEOMETRY)) lons = appendSums(REF_LONS, first, lons, at, COORDINATE_WEIGHT);
  }
  if (lats !== lons || (lats !== first && lats !== refs)) fail(SHORT_LIST);
  for (; wants(GEOMETRY) && lats < refs; lats++) {
    weigh(2 * COORDINATE_WEIGHT);
    store<i64>(REF_LATS + lats * 8, ABSENT);
    store<i64>(REF_LONS + lats * 8, ABSENT);
  }
  return refs;
}

function readMembers(at: u32, end: u32): u32 {
  const first = offsetIn(REF_OFFSETS);
  let roles = first;
  let refs = first;
  let types = first;
  while (at < end) {
    at = readField(at, end);
    if (field === 8) roles = appendStrings(ROLES, roles, at);
    else if (field === 9) refs = appendSums(REFS, first, refs, at, 2 * REF_WEIGHT);
    else if (field === 10) types = appendTypes(types, at);
  }
  if (roles !== refs || types !== refs) fail(SHORT_LIST);
  return refs;
}

function appendStrings(column: u32, place: u32, end: u32): u32 {
  for (let at = asRun(end); at < end; ) {
    const length = inline.always(varintLength(at));
    inline.always(storeString(column, place++, inline.always(varintAt(at, length))));
    at += length;
  }
  return place;
}

/** The differences continue from the list's earlier runs, and wrap around. */
function appendSums(column: u32, first: u32, place: u32, end: u32, weight: u32): u32 {
  let sum: i64 = place > first ? load<i64>(column + place * 8 - 8) : 0;
  for (let at = asRun(end); at < end; ) {
    const length = inline.always(varintLength(at));
    sum += unzigzag(inline.always(varintAt(at, length)));
    inline.always(weigh(weight));
    store<i64>(column + place++ * 8, sum);
    at += length;
  }
  return place;
}

/** The host starts the pool with the types' names, so a type's number is its entry. */
function appendTypes(place: u32, end: u32): u32 {
  for (let at = asRun(end); at < end; at += varintLength(at)) {
    const type = varintAt(at, varintLength(at));
    if (type > 2) fail(BAD_MEMBER_TYPE, type);
    weigh(STRING_WEIGHT);
    store<u32>(MEMBER_TYPES + place++ * 4, <u32>type);
  }
  return place;
}
