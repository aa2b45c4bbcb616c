// The memory map. The host puts the input at INPUT, and names a place for the output after it.

/** The maximum uncompressed size of a zstd block. */
export const BLOCK_BYTES: u32 = 128 << 10;
/** 5^7: how many values the low half of a coordinate can have. See coordinates.ts. */
export const RESIDUES: u32 = 78_125;
export const SEQUENCE_BYTES: u32 = 12;
export const FSE_TABLE_BYTES: u32 = 4096;

/** Room for vector stores that overshoot a region. */
const SLACK: u32 = 64;

/** One for each of a sequence's three codes. The first kilobyte is left to the compiler. */
export const FSE_TABLES: u32 = 1024;
// For each byte value: how often it occurs among a block's literals, and its Huffman code.
export const BYTE_COUNTS: u32 = FSE_TABLES + 3 * FSE_TABLE_BYTES;
export const CODES: u32 = BYTE_COUNTS + 256 * 4;
export const CODE_LENGTHS: u32 = CODES + 256 * 4;
export const WEIGHTS: u32 = CODE_LENGTHS + 256 * 4;
/** The leaves of the Huffman tree, then its inner nodes. */
export const NODES: u32 = WEIGHTS + 256;
/** Where each hash of a few bytes, or each residue of a coordinate, was last seen. */
export const LAST_SEEN: u32 = NODES + 512 * 8;
export const LITERALS: u32 = LAST_SEEN + (RESIDUES + 3) * 4;
export const SEQUENCES: u32 = LITERALS + BLOCK_BYTES + SLACK;
/** A block has at most one sequence for six bytes. */
export const INPUT: u32 = SEQUENCES + (BLOCK_BYTES / 4) * SEQUENCE_BYTES;
