// Stage 4: follow the links to undo the Burrows-Wheeler transform.
//
// One chain of links is a cache miss per step, each waiting for the last. So the chain is cut into
// segments at marked rows, and several lanes follow a segment each, their misses overlapping.
//
// The links are a permutation of the rows, whatever the input was, and no tunnel passes under a mark. So a segment
// always ends at a mark, no row is visited twice, and no lane takes more steps than there are rows.
import { RANK_UNIT, rowAfter } from "./links";
import { END, longRunFrom, RUN_BYTES, START } from "./long-runs";
import {
  LANE_BYTES,
  LANE_LINKS,
  LANE_SEGMENTS,
  LANE_TOKENS,
  LANES,
  LINKS,
  LONG_RUNS,
  MAX_ROWS,
  PACKED_TEXT,
  SEGMENT_TABLE,
  SEGMENTS,
  TOKEN_LENGTHS,
  TOKEN_TEXTS,
} from "./memory";

// A segment's fields. Its tokens are in its lane's buffer.
const FIRST_LINK: u32 = 0;
const TOKENS_START: u32 = 4;
const TOKENS_END: u32 = 8;
const SUCCESSOR: u32 = 12;
const SEGMENT_BYTES: u32 = 16;

const ROWS_PER_LINE: u32 = 16;

/** A marked row contains this bit and its segment's address, in place of its link. */
const MARK: u32 = 1 << 31;
/** A spare row that leads to itself, for lanes with nothing left to do. Byte zero's rows come first, so its rank is a row. */
const IDLE_ROW: u32 = MAX_ROWS + 64;
const IDLE_LINK: u32 = IDLE_ROW * RANK_UNIT;

let nextSegment: u32 = 0;
let segmentsEnd: u32 = 0;
let busyLanes: u32 = 0;

/** Fills PACKED_TEXT with `rows` bytes. */
export function walk(rows: u32, origin: u32): void {
  store<u32>(LINKS + IDLE_ROW * 4, IDLE_LINK);
  fetchShortRuns(rows);
  markSegments(rows, origin);
  followSegments();
  joinSegments(rows);
}

/** Writing the long runs has pushed these links out of the cache. They come back sooner in order than at random. */
function fetchShortRuns(rows: u32): void {
  let sum: u32 = 0;
  for (let run = LONG_RUNS, row: u32 = 0; row < rows; run += RUN_BYTES) {
    for (const end = min(rows, load<u32>(run, START)); row < end; row += ROWS_PER_LINE)
      sum += load<u32>(row * 4, LINKS);
    row = load<u32>(run, END);
  }
  // A load whose value goes nowhere would be compiled away.
  store<u32>(LANE_LINKS, sum);
}

function markSegments(rows: u32, origin: u32): void {
  nextSegment = segmentsEnd = SEGMENT_TABLE;
  markRow(origin);
  // Evenly spaced rows bunch together in repetitive text.
  let random: u32 = 1;
  const tableEnd = SEGMENT_TABLE + SEGMENTS * SEGMENT_BYTES;
  for (let attempts = min(3 * SEGMENTS, rows / 64); attempts > 0 && segmentsEnd < tableEnd; attempts--) {
    random = random * 1_664_525 + 1_013_904_223;
    const row = <u32>((<u64>random * rows) >> 32);
    const isInLongRun = load<u32>(longRunFrom(row), START) <= row;
    if (!isInLongRun) markRow(row);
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
  let out = LANE_TOKENS;
  busyLanes = 0;
  for (let lane: u32 = 0; lane < LANES; lane++) beginSegment(lane, out);
  while (busyLanes > 0) {
    // The loop is unrolled, so that each lane's addresses are constants and a round has one branch.
    const links =
      inline.always(stepFourLanes(0, out)) |
      inline.always(stepFourLanes(4, out)) |
      inline.always(stepFourLanes(8, out)) |
      inline.always(stepFourLanes(12, out));
    out += 2;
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

/** Writes the token of the lane's link, as an offset into TOKEN_LENGTHS. Then it fetches and returns the next link. */
function step(lane: u32, out: u32): u32 {
  const link = load<u32>(LANE_LINKS + lane * 4);
  store<u16>(out + lane * LANE_BYTES, (link % RANK_UNIT) * 4);
  const next = load<u32>(inline.always(rowAfter(link)) * 4, LINKS);
  store<u32>(LANE_LINKS + lane * 4, next);
  return next;
}

function changeSegments(out: u32): void {
  for (let lane: u32 = 0; lane < LANES; lane++) {
    const link = load<u32>(LANE_LINKS + lane * 4);
    if ((link & MARK) === 0) continue;
    const segment = load<u32>(LANE_SEGMENTS + lane * 4);
    store<u32>(segment, out + lane * LANE_BYTES, TOKENS_END);
    store<u32>(segment, link & ~MARK, SUCCESSOR);
    busyLanes--;
    beginSegment(lane, out);
  }
}

/** Gives the lane the next segment, if one is left. */
function beginSegment(lane: u32, out: u32): void {
  if (nextSegment === segmentsEnd) {
    store<u32>(LANE_LINKS + lane * 4, IDLE_LINK);
    return;
  }
  store<u32>(LANE_LINKS + lane * 4, load<u32>(nextSegment, FIRST_LINK));
  store<u32>(LANE_SEGMENTS + lane * 4, nextSegment);
  store<u32>(nextSegment, out + lane * LANE_BYTES, TOKENS_START);
  nextSegment += SEGMENT_BYTES;
  busyLanes++;
}

/** The origin's segment ends the text. Periodic text has a short cycle, and repeats it. */
function joinSegments(rows: u32): void {
  let out = PACKED_TEXT + rows;
  for (let segment = SEGMENT_TABLE; out > PACKED_TEXT; segment = load<u32>(segment, SUCCESSOR)) {
    for (let at = load<u32>(segment, TOKENS_START), end = load<u32>(segment, TOKENS_END); at < end; at += 2) {
      const offset = <u32>load<u16>(at);
      v128.store(out - 16, v128.load(offset * 4, TOKEN_TEXTS));
      out -= load<u32>(offset, TOKEN_LENGTHS);
    }
  }
}
