// The library's public types. They are written out in full, so that they are easy to read and need no other package's
// types.
import type { Progress } from "../../pipeline/api-types.js";

export type Derivation = "editor" | "hashtags" | "imagery" | "country";

export interface CommonOptions {
  /** Include user names. Default: `false`. */
  keepUser?: boolean;
  /** Include the comments in each changeset's discussion. Default: `false`. */
  discussions?: boolean;
  /** Keep only changesets created at or after this time. A string is an age such as `7d`, or ISO 8601, by default in UTC. */
  since?: Date | string;
  /** Keep only changesets created before this time. */
  until?: Date | string;
  /**
   * Whether the input is sorted by creation time, so that only the part for `since` and `until` needs to be read.
   * Default: true for a dump on planet.openstreetmap.org, and false for any other input.
   */
  assumeSorted?: boolean;
  /**
   * Keep only changesets whose bounding box intersects this box. If west is greater than east, it crosses the
   * antimeridian.
   */
  bbox?: readonly [west: number, south: number, east: number, north: number];
  /**
   * Keep only changesets in this area: the path or URL of a GeoJSON or Osmosis `.poly` file, or a GeoJSON object.
   * An array selects the union of its areas. The centre of a changeset's bounding box must be inside the area. The box
   * must also be at most one degree wide and high, or be completely within the area's bounds.
   */
  area?: string | object | readonly (string | object)[];
  /** Keep only changesets in these countries, by ISO 3166-1 alpha-2 code. */
  country?: string | readonly string[];
  /**
   * The derived columns to add. `"editor"` adds `editor` and `editor_version`, and `"hashtags"` adds `hashtag_list`.
   */
  derive?: Derivation | "all" | readonly (Derivation | "all")[];
  /** Whether an invalid record stops the run or is skipped. Default: `"fail"`. */
  onError?: "fail" | "skip";
  /** `"reference"` is a simple, slow reader for checking the fast one. Both return the same rows. Default: `"fast"`. */
  engine?: "fast" | "reference";
  /** A download is retried after this many seconds without data. Default: 60. */
  timeout?: number;
  /** How many times in a row a download is retried without making progress. Default: 5. */
  retries?: number;
  /** How many connections a download uses. The default is 8 for a bucket or after a redirect to another host, and otherwise 1. */
  connections?: number;
  /** `false` reads a public bucket without credentials. */
  signRequest?: boolean;
  /** Aborts the call, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called from time to time with the number of rows and bytes read so far. */
  onProgress?: (progress: Progress) => void;
  /**
   * Bytes of input for each job of a worker.
   * @internal
   */
  sliceBytes?: number;
}

export interface ConvertOptions extends CommonOptions {
  /** The compression of the Parquet files. Default: `"zstd"`. */
  compression?: "zstd" | "snappy" | "gzip" | "none";
  /** A higher level is slower and writes smaller files: 1 to 19 for zstd (default: 1), 1 to 9 for gzip (default: 6). */
  compressionLevel?: number;
  /** Put the files in a folder for each year or month of `created_at`. Default: `"year"`. */
  partitionBy?: "year" | "month" | "none";
  /**
   * Put each row in `part-<floor(id / idsPerFile)>.parquet`, so that an update rewrites only small files. Default: one
   * file per partition.
   */
  idsPerFile?: number;
  /**
   * The tags that get their own column. Default: `created_by`, `source`, `locale`, `bot`, `review_requested` and
   * `hashtags`.
   */
  tagColumns?: readonly string[];
  /** Write GeoParquet, with `geometry` and `bbox` columns. */
  geometry?: boolean;
  /** The number of worker threads, which does not affect the output. Default: the number of available cores. */
  threads?: number;
  /** Replace Parquet files in the folder that this tool did not write. */
  overwrite?: boolean;
  /** For a dataset in a bucket: the server-side encryption of the objects that are written. */
  sse?: "AES256" | "aws:kms" | "aws:kms:dsse";
  /** The id, alias or ARN of the KMS key to encrypt with. Without `sse`, it implies `"aws:kms"`. */
  sseKmsKeyId?: string;
  /** Do nothing if the dataset was made from the same input with the same options. */
  ifChanged?: boolean;
  /** Verify the input against this MD5 checksum. Give it in hex, or give the path or URL of a file that contains it. */
  md5?: string;
  /** `"I/N"`: convert only part I of N, counted from 0. The `merge-shards` command then joins the parts. */
  shard?: string;
}

export interface ReadOptions extends CommonOptions {
  /** With `onError: "skip"`, called for each invalid record that is skipped. */
  onSkip?: (reason: string, xml: string) => void;
  /** Called when a file is skipped, or when an input that was assumed to be sorted has to be read in full. */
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
  /** Only if `derive` includes `"editor"`. */
  editor?: string | null;
  /** Only if `derive` includes `"editor"`. */
  editor_version?: string | null;
  /** Only if `derive` includes `"hashtags"`. They are in lower case, without the `#`. */
  hashtag_list?: string[] | null;
  /** Only if `derive` includes `"imagery"`. */
  imagery?: string[] | null;
  /** An ISO 3166-1 alpha-2 code. Only if `derive` includes `"country"`. */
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
