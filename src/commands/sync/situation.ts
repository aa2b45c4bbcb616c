// What `sync` knows when it decides on its next step.
import type { OsmChangesetsError } from "../../base/errors.js";
import type { Health } from "../../dataset/commit/damage.js";
import type { Manifest } from "../../dataset/manifest.js";
import type { PositionCheck } from "../../feed/position.js";
import type { TableOptions } from "../../tables/changesets/options.js";
import type { Attempts, Moment } from "./attempts.js";
import type { Dump } from "./dump.js";
import type { StagedDump } from "./stage-dump.js";

/** What the user has asked for, completed with what the dataset remembers. */
export interface Goal {
  options: TableOptions;
  /** Where the newest dump is. Undefined if that is not known. */
  dump?: string;
  /** `dump` as the manifest stores it, without credentials. */
  storedDump: string | null;
  isDumpGiven: boolean;
  /** Whether the feed is at the location where the dataset has its position. */
  isOwnFeed: boolean;
  refreshSeconds: number;
  assumeSorted?: boolean;
}

/** What the earlier steps of this run have found out and done. */
export interface History {
  /** Whether the dataset's position is still a file of its feed. An error means that the check failed. */
  position: PositionCheck | OsmChangesetsError;
  dump?: Dump;
  /** When the dataset's first gap ended. */
  gapEnd?: number;
  /** Why this run takes no new dump. */
  dumpError?: OsmChangesetsError;
  /** Describes what was done to a dataset that had older rules. */
  derivedAgain?: string;
  hasFollowed?: boolean;
  hasRebuilt?: boolean;
  amountRead?: StagedDump["amountRead"];
  /** Whether the stored rows have been written again with other options. */
  hasRewritten?: boolean;
  /** The damage that the rebuild has repaired. */
  repaired?: OsmChangesetsError;
  /** The error that kept the dataset from reaching the feed's head. */
  followError?: OsmChangesetsError;
}

/** The history, and what is in the store now, which is read again before each decision. */
export interface Situation extends History, Health {
  dataset?: Manifest;
  attempts: Attempts;
  now: Moment;
}

export type Step =
  | { kind: "derive-again" }
  | { kind: "rewrite"; reason: string }
  | { kind: "inspect-dump"; location: string }
  | { kind: "find-gap-end"; sequence: number }
  | { kind: "fetch-checksum"; dump: Dump }
  | { kind: "skip-dump"; error: OsmChangesetsError }
  | RebuildAction
  | FollowAction;

export type Action = Step | { kind: "stop"; error: unknown };

export interface RebuildAction {
  kind: "rebuild";
  dump: Dump;
  reason: string;
  attemptKey: string;
  /** Set if the reason is damage to the dataset. */
  damage?: OsmChangesetsError;
  /** Whether the dataset's position is a sequence number of this feed. */
  isSameNumbering: boolean;
}

/** Taking over a dataset that `convert` wrote also ends with following the feed. */
export interface FollowAction {
  kind: "follow" | "take-over";
  retriesGaps: boolean;
  /** If present, the manifest is committed with this, even when the feed has nothing new. */
  sync?: Manifest["sync"];
}
