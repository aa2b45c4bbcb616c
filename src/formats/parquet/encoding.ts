export const COMPRESSIONS = ["zstd", "snappy", "gzip", "none"] as const;
export type Compression = (typeof COMPRESSIONS)[number];

/** How to encode a table's columns. By default strings have a dictionary, and numbers do if half of them are repeats. */
export interface Encoding {
  compression: Compression;
  /** Columns that rise slowly, such as ids and times. A chunk in which they leap is encoded as by default. */
  delta?: readonly string[];
  /** Columns whose values seldom repeat. */
  plain?: readonly string[];
}
