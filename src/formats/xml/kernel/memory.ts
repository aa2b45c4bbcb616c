// The memory map of an XML scanner. Its host puts the columns after these regions, and passes in their addresses.

/** Returned instead of a position, which is never zero. It means that sax must read this record. */
export const DECLINED: u32 = 0;

/** The most text that one call reads, and so the most by which any column grows. */
export const SPAN_BYTES: u32 = 1 << 20;
/** Room for vector loads and stores that overshoot a region. */
const SLACK: u32 = 64;

// Each kind of element has a table of the attributes that it may have: a header, then the entries.
export const TABLES: u32 = 4096;
export const TABLE_BYTES: u32 = 4096;
const MAX_TABLES: u32 = 5;

/** Where the host puts the name of an attribute that it is defining. */
export const NAME: u32 = TABLES + MAX_TABLES * TABLE_BYTES;
/** The values of ignored attributes are copied here. */
export const DISCARDED: u32 = NAME + SLACK;
export const TEXT: u32 = DISCARDED + SPAN_BYTES + SLACK;
