// Stage 2: undo move-to-front, straight into the links that the walk follows.
//
// Row i of the sorted rotations ends in some byte. If that byte ended `rank` earlier rows, the rotation one step back
// in the text is row `first[byte] + rank`. A link contains the rank and the byte, both known as the row is decoded, so
// the table is written once and in order. It leads backwards.
//
// Nearly all runs are short and end in a recent byte. They have a loop of their own, which has only one branch.
import { TOO_LARGE } from "./errors";
import { addLongRun, clearLongRuns, indexLongRuns } from "./long-runs";
import {
  LINKS,
  LONG_RUN_ROWS,
  MAX_ROWS,
  NEXT_LINKS,
  RECENT_BYTES,
  ROTATIONS,
  RUNS,
  SHORT_RUN_ROWS,
  SHORT_RUN_SIZES,
  SHORT_RUN_STEPS,
  TOKEN_BASES,
  TOKEN_BITS,
} from "./memory";
import { ONE_ROW, rowsOf } from "./runs";

/** A link is `rank * RANK_UNIT + token`. It leads to the row `rank` after the token's base. */
export const RANK_UNIT: u32 = 1 << TOKEN_BITS;

/** A run has none of these bits if it is short, and its byte is among the first 16 of the list. */
const UNUSUAL: u32 = ~((SHORT_RUN_ROWS - 1) * ONE_ROW + 15);

/** The size in bytes of the links so far, at four for each row. */
let linksEnd: u32 = 0;

export function buildLinkTables(): void {
  // For each index below 16, the shuffle that moves that lane to the front.
  for (let index: u32 = 0; index < 16; index++) {
    for (let lane: u32 = 0; lane < 16; lane++) {
      store<u8>(ROTATIONS + index * 16 + lane, lane === 0 ? index : lane <= index ? lane - 1 : lane);
    }
  }
  for (let digits: u32 = 1; digits < SHORT_RUN_ROWS; digits++) {
    v128.store(digits * 16, i32x4.splat(rowsOf(digits * ONE_ROW) * RANK_UNIT), SHORT_RUN_STEPS);
    store<u32>(digits * 16, rowsOf(digits * ONE_ROW) * 4, SHORT_RUN_SIZES);
  }
}

/** Returns the number of rows, or an error code. */
export function writeLinks(runCount: u32, origin: u32): i32 {
  for (let byte: u32 = 0; byte < 256; byte++) {
    v128.store(byte * 16, i32x4.add(i32x4.splat(byte), i32x4(0, RANK_UNIT, 2 * RANK_UNIT, 3 * RANK_UNIT)), NEXT_LINKS);
  }
  clearLongRuns();
  linksEnd = 0;
  // This stops `writeUsualRuns` at the end.
  store<u32>(runCount * 4, UNUSUAL, RUNS);
  for (let at: u32 = 0; at < runCount * 4; at = writeUsualRuns(at + 4)) {
    const run = load<u32>(at, RUNS);
    const rows = rowsOf(run) - <u32>(at === 0);
    if (linksEnd / 4 + rows > MAX_ROWS) return TOO_LARGE;
    writeRun(moveToFront(run % ONE_ROW), rows, origin);
  }
  if (linksEnd / 4 > MAX_ROWS) return TOO_LARGE;
  locateFirstRows();
  indexLongRuns(linksEnd / 4);
  return linksEnd / 4;
}

/** Returns the position of the next run that is unusual. Links beyond a run's end are overwritten by the next run. */
function writeUsualRuns(at: u32): u32 {
  // From memory, because V8 would build a constant vector again for every use.
  const fourRanks = v128.load(4 * 16, SHORT_RUN_STEPS);
  let front = v128.load(RECENT_BYTES);
  let out = linksEnd;
  for (let run = load<u32>(at, RUNS); (run & UNUSUAL) === 0; run = load<u32>(at, RUNS)) {
    front = i8x16.swizzle(front, v128.load((run % 16) * 16, ROTATIONS));
    const byte = (i32x4.extract_lane(front, 0) & 255) * 16;
    // The index is below 16, so this is 16 times the digits.
    const digits = run / 16;
    const links = v128.load(byte, NEXT_LINKS);
    v128.store(out, links, LINKS);
    v128.store(out, i32x4.add(links, fourRanks), LINKS + 16);
    v128.store(byte, i32x4.add(links, v128.load(digits, SHORT_RUN_STEPS)), NEXT_LINKS);
    out += load<u32>(digits, SHORT_RUN_SIZES);
    at += 4;
  }
  v128.store(RECENT_BYTES, front);
  linksEnd = out;
  return at;
}

function writeRun(byte: u32, rows: u32, origin: u32): void {
  const row = linksEnd / 4;
  // The walk must be able to stop at the origin, so no tunnel may pass under it.
  if (rows >= LONG_RUN_ROWS && origin - row >= rows) addLongRun(row, row + rows, load<u32>(byte * 16, NEXT_LINKS));

  let links = v128.load(byte * 16, NEXT_LINKS);
  v128.store(byte * 16, i32x4.add(links, i32x4.splat(rows * RANK_UNIT)), NEXT_LINKS);
  const fourRanks = v128.load(4 * 16, SHORT_RUN_STEPS);
  const end = linksEnd + rows * 4;
  for (let out = linksEnd; out < end; out += 32) {
    v128.store(out, links, LINKS);
    links = i32x4.add(links, fourRanks);
    v128.store(out, links, LINKS + 16);
    links = i32x4.add(links, fourRanks);
  }
  linksEnd = end;
}

function locateFirstRows(): void {
  let row: u32 = 0;
  for (let byte: u32 = 0; byte < 256; byte++) {
    store<u32>(TOKEN_BASES + byte * 4, row);
    row += load<u32>(byte * 16, NEXT_LINKS) / RANK_UNIT;
  }
}

export function rowAfter(link: u32): u32 {
  return load<u32>((link % RANK_UNIT) * 4, TOKEN_BASES) + link / RANK_UNIT;
}

/** Returns the byte that it moves. */
function moveToFront(index: u32): u32 {
  const lastVector = RECENT_BYTES + (index & ~15);
  let before = v128.load8_splat(RECENT_BYTES + index);
  for (let at = RECENT_BYTES; at < lastVector; at += 16) {
    const vector = v128.load(at);
    v128.store(at, shiftIn(before, vector));
    before = vector;
  }
  const rotated = i8x16.swizzle(v128.load(lastVector), v128.load((index & 15) * 16, ROTATIONS));
  v128.store(lastVector, i8x16.replace_lane(rotated, 0, i8x16.extract_lane_u(before, 15)));
  return load<u8>(RECENT_BYTES);
}

/** `vector` moved up a lane, behind the last lane of `before`. */
function shiftIn(before: v128, vector: v128): v128 {
  return i8x16.shuffle(before, vector, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30);
}
