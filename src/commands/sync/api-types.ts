import type { Progress } from "../../pipeline/api-types.js";
import type { ConvertOptions } from "../../tables/changesets/api-types.js";
import type { UpdateSummary } from "../update/api-types.js";

/**
 * The dataset remembers the table's options. If you give one that differs from the dataset's, the dataset is rebuilt.
 */
export interface SyncOptions extends Omit<ConvertOptions, "engine" | "ifChanged" | "md5" | "shard" | "onProgress"> {
  /** The path or URL of the newest dump, or of a text file with its URL. It is remembered. Default: the planet's dump. */
  dump?: string;
  /** The folder or URL of the replication feed. It is remembered. Default: the planet's feed. */
  feed?: string;
  /** Take a newer dump when the dataset's dump is older than this, by the feed's clock, or `"never"`. Default: `"30d"`. */
  refresh?: string;
  /** If the data is older than this, a held lock or a network error has the code `failed`. Default: `"6h"`. */
  maxAge?: string;
  /** Default: 250,000. */
  idsPerFile?: number;
  /** Is called with the progress of reading the dump. */
  onProgress?: (progress: Progress) => void;
}

export interface SyncSummary extends UpdateSummary {
  /** Whether the dataset was built or rebuilt, from a dump or from its stored rows. */
  rebuilt: boolean;
}
