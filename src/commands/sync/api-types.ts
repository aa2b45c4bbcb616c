import type { Progress } from "../../pipeline/api-types.js";
import type { ConvertOptions } from "../../tables/changesets/api-types.js";
import type { UpdateSummary } from "../update/api-types.js";

/** Those of the table are remembered. One that is given, and differs from the dataset's, causes a rebuild. */
export interface SyncOptions extends Omit<ConvertOptions, "engine" | "ifChanged" | "md5" | "shard" | "onProgress"> {
  /** The path or URL of the newest dump, or of a text file with its URL. It is remembered. Default: the planet server's. */
  dump?: string;
  /** The folder or URL of the replication feed. It is remembered. Default: the planet server's. */
  feed?: string;
  /** Take a newer dump when the dataset's is older than this, by the feed's clock, or `"never"`. Default: `"30d"`. */
  refresh?: string;
  /** With data older than this, a held lock or a network fault has the code `failed`. Default: `"6h"`. */
  maxAge?: string;
  /** Default: 250,000. */
  idsPerFile?: number;
  /** Is told how far the dump has been read. */
  onProgress?: (progress: Progress) => void;
}

export interface SyncSummary extends UpdateSummary {
  /** Whether the dataset was made anew from a dump. */
  rebuilt: boolean;
}
