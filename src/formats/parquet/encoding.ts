export const COMPRESSIONS = ["zstd", "snappy", "gzip", "none"] as const;
export type Compression = (typeof COMPRESSIONS)[number];

/** How to encode a table's columns. By default a column has a dictionary, if at least half of its values are repeats. */
export interface Encoding {
  compression: Compression;
  /** Columns that rise slowly, such as ids and times. */
  delta?: readonly string[];
  /** Columns whose values seldom repeat. */
  plain?: readonly string[];
}
