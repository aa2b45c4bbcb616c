// The readers store numbers as the file has them. This turns them into the columns' values, in place.
import { elementType, GEOMETRY, LOCATION, METADATA, NODE, PARTS, rows, USER, WAY, wants } from "./batch";
import { BAD_TIME, fail } from "./errors";
import {
  CHANGESETS,
  LATS,
  LONS,
  REF_LATS,
  REF_LONS,
  REF_OFFSETS,
  TIMES,
  UIDS,
  USER_ENTRIES,
  USERS,
  VALID,
  VERSIONS,
  VISIBLES,
} from "./memory";
import { entryOf } from "./strings";

/** What a reader stores for a number that the file lacks. */
export const ABSENT: i64 = i64.MIN_VALUE;
/** What osmium writes for a location that is not known. */
const UNDEFINED_COORDINATE: f64 = i32.MAX_VALUE;

// The block's own settings.
let granularity: f64 = 0;
let dateGranularity: f64 = 0;
let latOffset: f64 = 0;
let lonOffset: f64 = 0;

export function setScales(coordinates: f64, dates: f64, lat: f64, lon: f64): void {
  granularity = coordinates;
  dateGranularity = dates;
  latOffset = lat;
  lonOffset = lon;
}

/** For the rows from `first` on. */
export function finishValues(first: u32): void {
  for (let row = first; row < rows; row++) store<u8>(VISIBLES + VALID + row, load<i64>(VISIBLES + row * 8) !== 0);
  if (wants(LOCATION) && elementType === NODE) {
    finishCoordinates(LATS, first, latOffset);
    finishCoordinates(LONS, first, lonOffset);
  }
  if (wants(GEOMETRY) && wants(PARTS) && elementType === WAY) {
    for (let ref = load<u32>(REF_OFFSETS + first * 4); ref < load<u32>(REF_OFFSETS + rows * 4); ref++) {
      store<f64>(REF_LATS + ref * 8, degreesOf(load<i64>(REF_LATS + ref * 8), latOffset));
      store<f64>(REF_LONS + ref * 8, degreesOf(load<i64>(REF_LONS + ref * 8), lonOffset));
    }
  }
  if (wants(METADATA)) {
    markKnown(VERSIONS, first);
    markKnown(CHANGESETS, first);
    markKnown(UIDS, first);
    finishTimes(first);
  }
  if (wants(USER)) finishUsers(first);
}

/** The stored location of a deleted node is only a placeholder, so it becomes null. */
function finishCoordinates(column: u32, first: u32, offset: f64): void {
  for (let row = first, end = rows; row < end; row++) {
    const degrees = inline.always(degreesOf(load<i64>(column + row * 8), offset));
    store<f64>(column + row * 8, degrees);
    store<u8>(column + VALID + row, !Number.isNaN(degrees) && load<bool>(VISIBLES + VALID + row));
  }
}

/** Nanodegrees are cut to OSM's seven decimals, as osmium does. Adding zero leaves no negative zero. */
function degreesOf(raw: i64, offset: f64): f64 {
  const units = granularity === 100 && offset === 0 ? <f64>raw : trunc((offset + granularity * <f64>raw) / 100) + 0;
  return raw === ABSENT || units === UNDEFINED_COORDINATE ? NaN : units / 1e7;
}

/** Writers put -1 for a version, changeset or uid that is not known. */
function markKnown(column: u32, first: u32): void {
  for (let row = first, end = rows; row < end; row++) {
    const value = load<i64>(column + row * 8);
    store<u8>(column + VALID + row, value !== -1 && value !== ABSENT);
  }
}

/** Writers put zero for a time that is not known. */
function finishTimes(first: u32): void {
  const scale = <i64>dateGranularity;
  const limit = <i64>f64.MAX_SAFE_INTEGER / max<i64>(1, abs(scale));
  for (let row = first, end = rows; row < end; row++) {
    const raw = load<i64>(TIMES + row * 8);
    const isKnown = raw !== 0 && raw !== ABSENT;
    if (isKnown && abs(raw) > limit) fail(BAD_TIME);
    store<i64>(TIMES + row * 8, raw * scale);
    store<u8>(TIMES + VALID + row, isKnown);
  }
}

function finishUsers(first: u32): void {
  for (let row = first, end = rows; row < end; row++) {
    const index = load<i64>(USERS + row * 8);
    store<u32>(USER_ENTRIES + row * 4, index === ABSENT ? 0 : inline.always(entryOf(index)));
    store<u8>(USERS + VALID + row, index !== ABSENT);
  }
}
