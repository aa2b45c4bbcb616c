// The decoder's memory map. Nothing is allocated: each region is sized for the worst block that the
// format allows, and a page that no block touches costs no resident memory.

/** The most bytes that a block contains before its runs are expanded (level 9). */
export const MAX_ROWS: u32 = 900_000;
export const MAX_TREES: u32 = 6;
export const MAX_CODE_BITS: u32 = 20;
export const LOOKUP_BITS: u32 = 10;
export const LANES: u32 = 16;
export const SEGMENTS: u32 = 1024;
/** A token stands for a byte, or from 256 on for the text of a tunnel. */
export const TOKEN_BITS: u32 = 11;
export const TOKENS: u32 = 1 << TOKEN_BITS;
/** Two vectors hold the links of a run that is shorter than this. */
export const SHORT_RUN_ROWS: u32 = 8;
/** Shorter runs and narrower tunnels cost more to find than they save. */
export const LONG_RUN_ROWS: u32 = 48;
export const TUNNEL_ROWS: u32 = 8;
/** LONG_RUN_INDEX has an entry for each group of this many rows. */
export const INDEXED_ROWS: u32 = 256;
export const CRC_STRETCH_BYTES: u32 = 16 * 1024;
/** Larger than any real block: 900,000 codes of 20 bits, and their tables. */
export const INPUT_CAPACITY: u32 = 4 << 20;

/** Room for vector loads and stores that overshoot a region. */
const SLACK: u32 = 1024;

// Small tables. The first kilobyte is left to the compiler.
export const SELECTORS: u32 = 1024;
export const CODE_LENGTHS: u32 = SELECTORS + 32768;
export const TREE_BYTES: u32 = 5120;
export const TREES: u32 = CODE_LENGTHS + SLACK;
export const RECENT_BYTES: u32 = TREES + MAX_TREES * TREE_BYTES + SLACK;
export const ROTATIONS: u32 = RECENT_BYTES + SLACK;
/** For the digits of each short run, a vector that adds its rows to four links, and the size of its links in bytes. */
export const SHORT_RUN_STEPS: u32 = ROTATIONS + 256;
export const SHORT_RUN_SIZES: u32 = SHORT_RUN_STEPS + SHORT_RUN_ROWS * 16;
/** For each byte, the links of the next four rows that end in it. */
export const NEXT_LINKS: u32 = ROTATIONS + SLACK;
export const IMAGE_ENDS: u32 = NEXT_LINKS + 256 * 16;
/** The row that a link's rank counts from. A tunnel's base stays zero, so its ranks are row numbers. */
export const TOKEN_BASES: u32 = IMAGE_ENDS + 1024;
export const TOKEN_LENGTHS: u32 = TOKEN_BASES + TOKENS * 4;
export const TOKEN_TEXTS: u32 = TOKEN_LENGTHS + TOKENS * 4;
export const TUNNEL_TEXT: u32 = TOKEN_TEXTS + TOKENS * 16;
export const LANE_LINKS: u32 = TUNNEL_TEXT + 64;
export const LANE_SEGMENTS: u32 = LANE_LINKS + LANES * 4;
export const SEGMENT_TABLE: u32 = LANE_LINKS + SLACK;
export const CRC_TABLE: u32 = SEGMENT_TABLE + SEGMENTS * 16;
export const CRC_QUOTIENT: u32 = CRC_TABLE + 1024;

// The stages' outputs, in the order in which they are made.
export const INPUT: u32 = CRC_QUOTIENT + 300 * 16 + CRC_STRETCH_BYTES + SLACK;
export const REVERSED_INPUT_END: u32 = INPUT + 2 * INPUT_CAPACITY + 2 * SLACK;
export const RUNS: u32 = REVERSED_INPUT_END + SLACK;
export const LONG_RUNS: u32 = RUNS + MAX_ROWS * 4 + SLACK;
export const LONG_RUN_INDEX: u32 = LONG_RUNS + (MAX_ROWS / LONG_RUN_ROWS) * 12 + SLACK;
/** Entrances do not overlap, which limits their number. */
export const ENTRANCES: u32 = LONG_RUN_INDEX + (MAX_ROWS / INDEXED_ROWS) * 4 + SLACK;
/** Short runs are written before the block's size is checked, so a block that is too large may reach into LANE_TOKENS. */
export const LINKS: u32 = ENTRANCES + (MAX_ROWS / TUNNEL_ROWS) * 8 + SLACK;
/** Two bytes for every row, in an odd number of cache lines, so that the lanes do not compete for one cache set. */
export const LANE_BYTES: u32 = 64 * 28_201;
export const LANE_TOKENS: u32 = LINKS + MAX_ROWS * 4 + SLACK;

// The text reuses the memory of the earlier stages, which is still in the cache.
/** It is filled downwards, a whole segment at a time. The last may pass its start by up to MAX_ROWS bytes, into ENTRANCES. */
export const PACKED_TEXT: u32 = LINKS;
export const OUTPUT: u32 = PACKED_TEXT + MAX_ROWS + SLACK;
/** Five packed bytes expand to at most 259. */
export const MEMORY_END: u32 = OUTPUT + (MAX_ROWS / 5) * 259 + SLACK;
