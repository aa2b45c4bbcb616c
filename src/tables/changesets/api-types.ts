// The library's types, written out so that they read well and need no dependency's typings.
import type { Progress } from "../../pipeline/api-types.js";

export interface CommonOptions {
  /** Keep user names. They are left out by default. */
  keepUser?: boolean;
  /** Keep the comments on changesets. */
  discussions?: boolean;
  /** Only changesets created at or after this time. A string is ISO 8601; no zone means UTC. */
  since?: Date | string;
  /** Only changesets created before this time. */
  until?: Date | string;
  /**
   * Whether the input is sorted by creation time, so that only the part for `since` and `until` needs to be read.
   * Default: true for a dump on planet.openstreetmap.org, and false for any other input.
   */
  assumeSorted?: boolean;
  /** Only changesets whose box intersects this one. West above east crosses the antimeridian. */
  bbox?: readonly [west: number, south: number, east: number, north: number];
  /**
   * Only changesets in this area: the path or URL of a GeoJSON or Osmosis `.poly` file, or a GeoJSON object. A list is
   * the union of its areas. The centre of a changeset's box must be inside, and the box must be at most one degree wide
   * and high, or lie within the area's bounds.
   */
  area?: string | object | readonly (string | object)[];
  /** Only changesets in these countries, by ISO 3166-1 alpha-2 code. */
  country?: string | readonly string[];
  /** Add `editor` with `editor_version`, `hashtag_list`, `imagery` or `country`. */
  derive?: "all" | readonly ("editor" | "hashtags" | "imagery" | "country" | "all")[];
  /** What an invalid record does. Default: `"fail"`. */
  onError?: "fail" | "skip";
  /** `"reference"` is the plain, slow reader that the fast one must equal. Default: `"fast"`. */
  engine?: "fast" | "reference";
  /** Seconds without a byte, after which a download is tried again. Default: 60. */
  timeout?: number;
  /** How often a download is tried again without getting further. Default: 5. */
  retries?: number;
  /** `false` reads a public bucket without credentials. */
  signRequest?: boolean;
  /** Stops the work, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  /**
   * Bytes of input for each job of a worker.
   * @internal
   */
  sliceBytes?: number;
}

export interface ConvertOptions extends CommonOptions {
  /** Default: `"zstd"`. */
  compression?: "zstd" | "snappy" | "gzip" | "none";
  /** Higher is smaller and slower: 1 to 19 for zstd (default: 1), 1 to 9 for gzip (default: 6). */
  compressionLevel?: number;
  /** Default: `"year"`. */
  partitionBy?: "year" | "month" | "none";
  /** Put a row in `part-<floor(id / idsPerFile)>.parquet`, so that updates rewrite little. Default: one file a partition. */
  idsPerFile?: number;
  /** The tags that get a column of their own, in place of the usual six. */
  tagColumns?: readonly string[];
  /** Write GeoParquet, with `geometry` and `bbox` columns. */
  geometry?: boolean;
  /** Default: the available cores. The files are the same for any number. */
  threads?: number;
  /** Replace Parquet files in the folder that this tool did not write. */
  overwrite?: boolean;
  /** For a dataset in a bucket: how the server is to encrypt the objects that are written. */
  sse?: "AES256" | "aws:kms" | "aws:kms:dsse";
  /** The id, alias or ARN of the KMS key to encrypt with. Without `sse`, it implies `"aws:kms"`. */
  sseKmsKeyId?: string;
  /** Do nothing if the dataset was made from the same input with the same options. */
  ifChanged?: boolean;
  /** The input's MD5 sum: in hex, or the path or URL of a file that holds it. */
  md5?: string;
  /** `"I/N"`: only stage part I (from 0) of N, for the `merge-shards` command to join. */
  shard?: string;
}

export interface ReadOptions extends CommonOptions {
  /** With `onError: "skip"`, is told of each record that is left out. */
  onSkip?: (reason: string, xml: string) => void;
  /** Is told of a file that is skipped, or why an input that was assumed to be sorted is read whole. */
  onWarning?: (warning: string) => void;
}

export interface Changeset {
  id: bigint;
  created_at: Date;
  closed_at: Date | null;
  open: boolean | null;
  uid: bigint | null;
  /** Only with `keepUser`. */
  user?: string | null;
  min_lat: number | null;
  min_lon: number | null;
  max_lat: number | null;
  max_lon: number | null;
  num_changes: number | null;
  comments_count: number | null;
  tags: Record<string, string> | null;
  /** Only with `discussions`. */
  discussion?: ChangesetComment[] | null;
  /** This and the rest only with `derive`. */
  editor?: string | null;
  editor_version?: string | null;
  hashtag_list?: string[] | null;
  imagery?: string[] | null;
  country?: string | null;
}

export interface ChangesetComment {
  id: bigint | null;
  date: Date | null;
  uid: bigint | null;
  /** Only with `keepUser`. */
  user?: string | null;
  text: string | null;
}
