// Stage 3: follow the links to undo the Burrows-Wheeler transform.
//
// One chain of links is a cache miss per byte, each waiting for the last. So the chain is cut into
// segments at marked rows, and several lanes follow a segment each, their misses overlapping.
//
// The links are a permutation of the rows, whatever the input was. So a segment always ends at a
// mark, no row is visited twice, and no lane takes more steps than there are rows.
import {
  BYTE_COUNTS,
  FIRST_LINKS,
  LANE_BYTES,
  LANE_LINKS,
  LANE_SEGMENTS,
  LANE_TEXTS,
  LANES,
  LINKS,
  MAX_ROWS,
  PACKED_TEXT,
  SEGMENT_TABLE,
  SEGMENTS,
} from "./memory";

// A segment's fields. Its text lies in its lane's buffer, which fills downwards.
const FIRST_LINK: u32 = 0;
const TEXT_END: u32 = 4;
const TEXT_START: u32 = 8;
const SUCCESSOR: u32 = 12;
const SEGMENT_BYTES: u32 = 16;

/** A marked row holds this bit and its segment's address, in place of its link. */
const MARK: u32 = 1 << 31;
/** A spare row that leads to itself, for lanes with nothing left to do. */
const IDLE_ROW: u32 = LINKS + (MAX_ROWS + 64) * 4;

let nextSegment: u32 = 0;
let segmentsEnd: u32 = 0;
let busyLanes: u32 = 0;

/** Fills PACKED_TEXT with `rows` bytes. */
export function walk(rows: u32, origin: u32): void {
  locateFirstRows();
  markSegments(rows, origin);
  followSegments();
  joinSegments(rows);
}

function locateFirstRows(): void {
  let row = LINKS;
  for (let byte: u32 = 0; byte < 256; byte++) {
    store<u32>(FIRST_LINKS + byte * 4, row);
    row += load<u32>(BYTE_COUNTS + byte * 4) >> 8;
  }
  // Byte zero's rows come first, so its rank is a row number.
  store<u32>(IDLE_ROW, (IDLE_ROW - LINKS) << 8);
}

function markSegments(rows: u32, origin: u32): void {
  nextSegment = segmentsEnd = SEGMENT_TABLE;
  markRow(origin);
  // Evenly spaced rows bunch together in repetitive text.
  let random: u32 = 1;
  for (let count = min(SEGMENTS - 1, rows / 64); count > 0; count--) {
    random = random * 1_664_525 + 1_013_904_223;
    markRow(<u32>((<u64>random * rows) >> 32));
  }
}

function markRow(row: u32): void {
  const link = load<u32>(LINKS + row * 4);
  if (link & MARK) return;
  store<u32>(segmentsEnd, link, FIRST_LINK);
  store<u32>(LINKS + row * 4, MARK | segmentsEnd);
  segmentsEnd += SEGMENT_BYTES;
}

function followSegments(): void {
  let out = LANE_TEXTS + LANE_BYTES;
  busyLanes = 0;
  for (let lane: u32 = 0; lane < LANES; lane++) beginSegment(lane, out);
  while (busyLanes > 0) {
    out--;
    // Written out, so that each lane's addresses are constants and a round has one branch.
    const links =
      inline.always(stepFourLanes(0, out)) |
      inline.always(stepFourLanes(4, out)) |
      inline.always(stepFourLanes(8, out)) |
      inline.always(stepFourLanes(12, out));
    if (links & MARK) changeSegments(out);
  }
}

function stepFourLanes(first: u32, out: u32): u32 {
  return (
    inline.always(step(first, out)) |
    inline.always(step(first + 1, out)) |
    inline.always(step(first + 2, out)) |
    inline.always(step(first + 3, out))
  );
}

/** Writes the byte of the lane's link, then fetches and returns the next link. */
function step(lane: u32, out: u32): u32 {
  const link = load<u32>(LANE_LINKS + lane * 4);
  store<u8>(out + lane * LANE_BYTES, link);
  const next = load<u32>(load<u32>((link & 255) * 4, FIRST_LINKS) + (link >> 8));
  store<u32>(LANE_LINKS + lane * 4, next);
  return next;
}

function changeSegments(out: u32): void {
  for (let lane: u32 = 0; lane < LANES; lane++) {
    const link = load<u32>(LANE_LINKS + lane * 4);
    if ((link & MARK) === 0) continue;
    const segment = load<u32>(LANE_SEGMENTS + lane * 4);
    store<u32>(segment, out + lane * LANE_BYTES, TEXT_START);
    store<u32>(segment, link & ~MARK, SUCCESSOR);
    busyLanes--;
    beginSegment(lane, out);
  }
}

/** Gives the lane the next segment, if one is left. */
function beginSegment(lane: u32, out: u32): void {
  if (nextSegment === segmentsEnd) {
    store<u32>(LANE_LINKS + lane * 4, load<u32>(IDLE_ROW));
    return;
  }
  store<u32>(LANE_LINKS + lane * 4, load<u32>(nextSegment, FIRST_LINK));
  store<u32>(LANE_SEGMENTS + lane * 4, nextSegment);
  store<u32>(nextSegment, out + lane * LANE_BYTES, TEXT_END);
  nextSegment += SEGMENT_BYTES;
  busyLanes++;
}

/** The origin's segment ends the text. Periodic text has a short cycle, and goes round it again. */
function joinSegments(rows: u32): void {
  let segment = SEGMENT_TABLE;
  while (rows > 0) {
    const end = load<u32>(segment, TEXT_END);
    const length = min(rows, end - load<u32>(segment, TEXT_START));
    rows -= length;
    memory.copy(PACKED_TEXT + rows, end - length, length);
    segment = load<u32>(segment, SUCCESSOR);
  }
}
