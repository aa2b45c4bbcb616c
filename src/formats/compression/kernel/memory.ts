// The memory map. The host puts the input at INPUT, and names a place for the output after it.

/** The most that one block of zstd stands for. */
export const BLOCK_BYTES: u32 = 128 << 10;
/** 5^7: how many values the low half of a coordinate can have. See matches.ts. */
export const RESIDUES: u32 = 78_125;

// A sequence is some literal bytes and a copy. It has three codes, and bits that they leave open.
export const SEQUENCE_BYTES: u32 = 16;
export const LITERAL_CODE: u32 = 0;
export const OFFSET_CODE: u32 = 1;
export const LENGTH_CODE: u32 = 2;
export const LITERAL_BITS: u32 = 3;
export const LITERAL_COUNT: u32 = 4;
export const OFFSET: u32 = 8;

/** For each of the three codes. The first kilobyte is left to the compiler. */
export const TABLES: u32 = 1024;
export const TABLE_BYTES: u32 = 4096;
export const LAST_SEEN: u32 = TABLES + 3 * TABLE_BYTES;
export const SEQUENCES: u32 = LAST_SEEN + (RESIDUES + 3) * 4;
/** A value gives at most one sequence. */
export const INPUT: u32 = SEQUENCES + (BLOCK_BYTES / 8) * SEQUENCE_BYTES + 64;
