import type { Summary } from "../../pipeline/api-types.js";

export interface UpdateProgress {
  /** `done` and `total` count files of the feed. */
  done: number;
  total: number;
  seconds: number;
}

export interface UpdateCounts {
  /** How many of the feed's files this run applied. */
  applied: number;
  /** How many rows those files added, replaced and removed. */
  added: number;
  replaced: number;
  removed: number;
}

export interface UpdateSummary extends Summary, UpdateCounts {
  /** The dataset's position, and the feed's newest file. */
  sequence: number | null;
  head: number;
  /** The time up to which the dataset is current. */
  timestamp: string | null;
  /** The ranges of files that were skipped, both ends included. */
  gaps: { from: number; to: number }[];
}
