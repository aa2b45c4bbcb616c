import type { Summary } from "../../pipeline/api-types.js";

export interface UpdateProgress {
  /** Files of the feed. */
  done: number;
  total: number;
  seconds: number;
}

export interface UpdateCounts {
  /** How many of the feed's files this run applied. */
  applied: number;
  /** What they did to the rows. */
  added: number;
  replaced: number;
  removed: number;
}

export interface UpdateSummary extends Summary, UpdateCounts {
  /** The dataset's position, and the feed's newest file. */
  sequence: number | null;
  head: number;
  /** The time that the dataset is current to. */
  timestamp: string | null;
  /** The runs of files that were passed over, both ends included. */
  gaps: { from: number; to: number }[];
}
