import type { Column } from "../../columns/types.js";

/** Reads a column of a stripe, front to back. */
export interface ColumnReader {
  /**
   * Returns the memory that the next `count` values would need, or any number above `limit` if they need more. A few
   * bytes of a file can expand to any number of values, so always call this before `read`.
   */
  weigh(count: number, limit: number): number;
  read(count: number): Column;
}

/** The assumed size of a value, without its text and its children. */
export const VALUE_BYTES = 8;

export function fixedWidth(read: ColumnReader["read"]): ColumnReader {
  return { weigh: (count) => count * VALUE_BYTES, read };
}
