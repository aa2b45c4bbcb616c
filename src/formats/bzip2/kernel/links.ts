// Stage 2: undo move-to-front and the runs of zeros, straight into the links that stage 3 follows.
//
// Row i of the sorted rotations ends in some byte. If that byte ended `rank` earlier rows, the
// rotation one step back in the text is row `first[byte] + rank`. A link holds the rank and the byte,
// both known as the row is decoded, so the table is written once and in order. It leads backwards.
import { TOO_LARGE } from "./faults";
import { BYTE_COUNTS, LINKS, MAX_ROWS, RANKS, RECENT_BYTES, ROTATIONS, SYMBOLS } from "./memory";

/** A link is `rank * RANK_UNIT + byte`, so that `link >> 8` is the rank as an offset into LINKS. */
export const RANK_UNIT: u32 = 4 << 8;

const RANKS_PER_STEP: u32 = 16;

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

/** Returns the number of rows, or a fault. BYTE_COUNTS ends up as each byte's next link. */
export function writeLinks(symbolCount: u32): i32 {
  for (let byte: u32 = 0; byte < 256; byte++) store<u32>(BYTE_COUNTS + byte * 4, byte);
  let front = v128.load(RECENT_BYTES);
  let runDigit: u32 = 0;
  let out = LINKS;
  for (let at = SYMBOLS, end = SYMBOLS + symbolCount * 2; at < end; at += 2) {
    // Symbols 0 and 1 are the digits 1 and 2 of a run's length, lowest first. Taking each digit as a
    // run of its own, and any other symbol as a run of one, leaves no branch to mispredict.
    const symbol = <u32>load<u16>(at);
    const runMask = <u32>((<i32>symbol - 2) >> 31);
    const index = (symbol - 1) & ~runMask;
    const count = ((symbol & runMask) + 1) << (runDigit & runMask);
    runDigit = (runDigit + 1) & runMask;

    if (index < 16) front = i8x16.swizzle(front, v128.load(index * 16, ROTATIONS));
    else front = moveFarByteToFront(front, index);

    const counter = <u32>i8x16.extract_lane_u(front, 0) * 4;
    const link = load<u32>(counter, BYTE_COUNTS);
    store<u32>(counter, link + count * RANK_UNIT, BYTE_COUNTS);

    // A run's digits double, so this stops one long before its count could overflow.
    const runEnd = out + count * 4;
    if (runEnd > LINKS + MAX_ROWS * 4) return TOO_LARGE;
    inline.always(writeStep(out, link));
    if (count > RANKS_PER_STEP) {
      for (let rank = RANKS_PER_STEP; rank < count; rank += RANKS_PER_STEP) {
        inline.always(writeStep(out + rank * 4, link + rank * RANK_UNIT));
      }
    }
    out = runEnd;
  }
  return <i32>((out - LINKS) / 4);
}

/** Sixteen links of rising rank. Those beyond the run's end are overwritten by the next run. */
function writeStep(out: u32, link: u32): void {
  const links = i32x4.splat(link);
  v128.store(out, i32x4.add(links, v128.load(RANKS)));
  v128.store(out, i32x4.add(links, v128.load(RANKS + 16)), 16);
  v128.store(out, i32x4.add(links, v128.load(RANKS + 32)), 32);
  v128.store(out, i32x4.add(links, v128.load(RANKS + 48)), 48);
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
