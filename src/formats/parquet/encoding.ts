export const COMPRESSIONS = ["zstd", "snappy", "gzip", "none"] as const;
export type Compression = (typeof COMPRESSIONS)[number];

/** Higher levels cost much time for a few percent. */
export const DEFAULT_LEVELS: { zstd: number } & Partial<Record<Compression, number>> = { zstd: 1, gzip: 6 };

/**
 * How to encode a table's columns. By default numbers have a dictionary if half of them are repeats. Strings have one
 * even where it saves no space, because fastparquet returns nulls for plain strings in a list or a map, and in a column
 * that has a dictionary in another row group.
 */
export interface Encoding {
  compression: Compression;
  /** For zstd and gzip. */
  compressionLevel?: number;
  /** Columns that rise slowly, such as ids and times. A chunk with large jumps is encoded as by default. */
  delta?: readonly string[];
  /** Columns whose values rarely repeat. */
  plain?: readonly string[];
  /** Columns of doubles with seven decimals. They are plain, and our zstd writer looks for the bytes that they share. */
  coordinates?: readonly string[];
  /** The result of `findUniqueStrings`. These leaves are plain, and must be plain in every row group of the dataset. */
  uniqueStrings?: readonly string[];
}
