// The decoder's memory map. Nothing is allocated: each region is sized for the worst that the limits
// allow, and a page that no block touches costs no resident memory.

/** The format's limit. */
const BLOCK_BYTES: u32 = 32 << 20;

// A batch ends with the element that brings it to this weight, which is about the bytes that it stands for.
export const BATCH_WEIGHT: u32 = 24 << 20;
export const MAX_ELEMENT_WEIGHT: u32 = 16 << 20;
export const ROW_WEIGHT: u32 = 96;
export const REF_WEIGHT: u32 = 8;
/** The weight of a key, a value, or a member's type or role, besides its text. */
export const STRING_WEIGHT: u32 = 8;
/** The weight of each coordinate of a geometry. */
export const COORDINATE_WEIGHT: u32 = 16;

/** Another block's strings are added to the pool as long as the pool is smaller than this. */
export const POOL_BYTES: u32 = 8 << 20;

/** Room for loads and stores that overshoot a region. */
const SLACK: u32 = 64;
const MAX_WEIGHT: u32 = BATCH_WEIGHT + MAX_ELEMENT_WEIGHT;
const ROWS: u32 = BATCH_WEIGHT / ROW_WEIGHT + SLACK;
const STRINGS: u32 = MAX_WEIGHT / STRING_WEIGHT + SLACK;
const COORDINATES: u32 = MAX_WEIGHT / COORDINATE_WEIGHT + SLACK;

/** A cursor for each list of dense nodes. The first kilobyte is left to the compiler. */
export const CURSORS: u32 = 1024;
export const BLOCK: u32 = CURSORS + 1024;

// The pool of strings. A string takes at least two bytes of a block.
export const POOL_TEXT: u32 = BLOCK + BLOCK_BYTES + SLACK;
export const POOL_OFFSETS: u32 = POOL_TEXT + POOL_BYTES + BLOCK_BYTES + SLACK;

// Columns with a value for each row. Those of eight bytes are followed by a byte a row, zero for null.
export const VALID: u32 = ROWS * 8;
const COLUMN_BYTES: u32 = ROWS * 9;
export const IDS: u32 = POOL_OFFSETS + POOL_BYTES + (BLOCK_BYTES / 2) * 4 + SLACK;
export const LATS: u32 = IDS + COLUMN_BYTES;
export const LONS: u32 = LATS + COLUMN_BYTES;
export const VERSIONS: u32 = LONS + COLUMN_BYTES;
export const TIMES: u32 = VERSIONS + COLUMN_BYTES;
export const CHANGESETS: u32 = TIMES + COLUMN_BYTES;
export const UIDS: u32 = CHANGESETS + COLUMN_BYTES;
export const USERS: u32 = UIDS + COLUMN_BYTES;
export const VISIBLES: u32 = USERS + COLUMN_BYTES;
export const USER_ENTRIES: u32 = VISIBLES + COLUMN_BYTES;
export const TAG_OFFSETS: u32 = USER_ENTRIES + ROWS * 4;
export const REF_OFFSETS: u32 = TAG_OFFSETS + ROWS * 4;

// The elements of lists. Refs are a way's nodes or a relation's members.
export const KEYS: u32 = REF_OFFSETS + ROWS * 4;
export const VALUES: u32 = KEYS + STRINGS * 4;
export const REF_LATS: u32 = VALUES + STRINGS * 4;
export const REF_LONS: u32 = REF_LATS + COORDINATES * 8;
export const REFS: u32 = REF_LONS + COORDINATES * 8;
export const MEMORY_END: u32 = REFS + (MAX_WEIGHT / REF_WEIGHT) * 8 + SLACK;

// A batch is of one type, so relations and nodes reuse the regions that only ways need.
export const MEMBER_TYPES: u32 = REF_LATS;
export const ROLES: u32 = REF_LONS;
export const DENSE_LISTS: u32 = REFS;
