import type { Column } from "../../columns/types.js";

/** Reads a column of a stripe, front to back. */
export interface ColumnReader {
  /**
   * The memory that the next `count` values would take, or any figure above `limit`. A few bytes of a file can
   * stand for any number of values, so nothing is read that has not been weighed.
   */
  weigh(count: number, limit: number): number;
  read(count: number): Column;
}

/** What a value is taken to weigh, apart from its text and its children. */
export const VALUE_BYTES = 8;

export function fixedWidth(read: ColumnReader["read"]): ColumnReader {
  return { weigh: (count) => count * VALUE_BYTES, read };
}
