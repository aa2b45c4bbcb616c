// Stage 2: undo move-to-front, straight into the links that the walk follows.
//
// Row i of the sorted rotations ends in some byte. If that byte ended `rank` earlier rows, the
// rotation one step back in the text is row `first[byte] + rank`. A link holds the rank and the byte,
// both known as the row is decoded, so the table is written once and in order. It leads backwards.
import { TOO_LARGE } from "./faults";
import { ONE_ROW } from "./huffman";
import { addLongRun, clearLongRuns, indexLongRuns } from "./long-runs";
import {
  BYTE_COUNTS,
  LINKS,
  LONG_RUN_ROWS,
  MAX_ROWS,
  RANKS,
  RECENT_BYTES,
  ROTATIONS,
  RUNS,
  TOKEN_BASES,
  TOKEN_BITS,
} from "./memory";

/** A link is `rank * RANK_UNIT + token`. It leads to the row `rank` after the token's base. */
export const RANK_UNIT: u32 = 1 << TOKEN_BITS;

const RANKS_PER_STEP: u32 = 8;

export function buildLinkTables(): void {
  // For each index below 16, the shuffle that moves that lane to the front.
  for (let index: u32 = 0; index < 16; index++) {
    for (let lane: u32 = 0; lane < 16; lane++) {
      store<u8>(ROTATIONS + index * 16 + lane, lane === 0 ? index : lane <= index ? lane - 1 : lane);
    }
  }
  // In memory because V8 would build a constant vector anew for every use.
  for (let rank: u32 = 0; rank < RANKS_PER_STEP; rank++) store<u32>(RANKS + rank * 4, rank * RANK_UNIT);
}

/** Returns the number of rows, or a fault. */
export function writeLinks(runCount: u32, origin: u32): i32 {
  for (let byte: u32 = 0; byte < 256; byte++) store<u32>(BYTE_COUNTS + byte * 4, byte);
  clearLongRuns();
  let front = v128.load(RECENT_BYTES);
  let row: u32 = 0;
  for (let at: u32 = 0; at < runCount * 4; at += 4) {
    const index = <u32>load<u8>(at, RUNS);
    const count = load<u32>(at, RUNS) / ONE_ROW;
    if (index < 16) front = i8x16.swizzle(front, v128.load(index * 16, ROTATIONS));
    else front = inline.always(moveFarByteToFront(front, index));

    const counter = <u32>i8x16.extract_lane_u(front, 0) * 4;
    const link = load<u32>(counter, BYTE_COUNTS);
    store<u32>(counter, link + count * RANK_UNIT, BYTE_COUNTS);

    if (row + count > MAX_ROWS) return TOO_LARGE;
    inline.always(writeStep(row, link));
    if (count > RANKS_PER_STEP) {
      for (let rank = RANKS_PER_STEP; rank < count; rank += RANKS_PER_STEP) {
        inline.always(writeStep(row + rank, link + rank * RANK_UNIT));
      }
      // The walk must be able to stop at the origin, so no tunnel may pass under it.
      const holdsOrigin = origin >= row && origin < row + count;
      if (count >= LONG_RUN_ROWS && !holdsOrigin) inline.always(addLongRun(row, row + count, link));
    }
    row += count;
  }
  locateFirstRows();
  indexLongRuns(row);
  return <i32>row;
}

/** Links of rising rank. Those beyond the run's end are overwritten by the next run. */
function writeStep(row: u32, link: u32): void {
  const links = i32x4.splat(link);
  v128.store(row * 4, i32x4.add(links, v128.load(RANKS)), LINKS);
  v128.store(row * 4, i32x4.add(links, v128.load(RANKS + 16)), LINKS + 16);
}

function locateFirstRows(): void {
  let row: u32 = 0;
  for (let byte: u32 = 0; byte < 256; byte++) {
    store<u32>(TOKEN_BASES + byte * 4, row);
    row += load<u32>(BYTE_COUNTS + byte * 4) / RANK_UNIT;
  }
}

export function rowAfter(link: u32): u32 {
  return load<u32>((link % RANK_UNIT) * 4, TOKEN_BASES) + link / RANK_UNIT;
}

/** The list's first 16 bytes live in `front`, the rest in memory. Returns the new front. */
function moveFarByteToFront(front: v128, index: u32): v128 {
  const lastVector = RECENT_BYTES + (index & ~15);
  const moved = v128.load8_splat(RECENT_BYTES + index);
  let before = front;
  for (let at = RECENT_BYTES + 16; at < lastVector; at += 16) {
    const vector = v128.load(at);
    v128.store(at, shiftIn(before, vector));
    before = vector;
  }
  const rotated = i8x16.swizzle(v128.load(lastVector), v128.load((index & 15) * 16, ROTATIONS));
  v128.store(lastVector, i8x16.replace_lane(rotated, 0, i8x16.extract_lane_u(before, 15)));
  return shiftIn(moved, front);
}

/** `vector` moved up a lane, behind the last lane of `before`. */
function shiftIn(before: v128, vector: v128): v128 {
  return i8x16.shuffle(before, vector, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30);
}
