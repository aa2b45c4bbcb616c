// What `sync` knows when it decides on its next step. It is plain data, so that a decision can be tested without files.
import type { OsmChangesetsError } from "../../base/errors.js";
import type { Health } from "../../dataset/commit/damage.js";
import type { Manifest } from "../../dataset/manifest.js";
import type { PositionCheck } from "../../feed/position.js";
import type { TableOptions } from "../../tables/changesets/options.js";
import type { Attempts, Moment } from "./attempts.js";

/** What the user has asked for, completed with what the dataset remembers. */
export interface Goal {
  options: TableOptions;
  /** Where the newest dump is. Undefined if that is not known. */
  dump?: string;
  /** `dump` as the manifest stores it, without credentials. */
  storedDump: string | null;
  isDumpGiven: boolean;
  refreshSeconds: number;
  assumeSorted?: boolean;
}

/** What is in the store now. It is read again before each decision. */
export interface Observation extends Health {
  dataset?: Manifest;
  attempts: Attempts;
  now: Moment;
}

/** What the earlier steps of this run have found out and done. */
export interface History {
  /** Whether the dataset's position is still a file of its feed. An error means that the feed contradicts it. */
  position: PositionCheck | OsmChangesetsError;
  dump?: DumpFacts;
  /** Why this run takes no new dump. */
  dumpError?: OsmChangesetsError;
  /** Describes what was done to a dataset that had older rules. */
  derivedAgain?: string;
  hasFollowed?: boolean;
  hasRebuilt?: boolean;
  /** The damage that the rebuild has repaired. */
  repaired?: OsmChangesetsError;
  /** The error that kept the dataset from reaching the feed's head. */
  followError?: OsmChangesetsError;
}

export interface DumpFacts {
  label: string;
  /** The timestamp of its root element. */
  time: number;
  /** Identifies the dump, its checksum and the table's options. Undefined until the checksum has been fetched. */
  attemptKey?: string;
}

export interface Situation extends Observation, History {
  /** When the dataset's first gap ended. It is looked up only if there is a dump to compare it with. */
  gapEnd?: number;
}

export type Action =
  | { kind: "derive-again" }
  | { kind: "inspect-dump" }
  | { kind: "fetch-checksum" }
  | { kind: "skip-dump"; error: OsmChangesetsError }
  | RebuildAction
  | FollowAction
  | { kind: "stop"; error: unknown };

export interface RebuildAction {
  kind: "rebuild";
  reason: string;
  attemptKey: string;
  /** Set if the reason is damage to the dataset. */
  damage?: OsmChangesetsError;
}

/** Taking over a dataset that `convert` wrote also ends with following the feed. */
export interface FollowAction {
  kind: "follow" | "take-over";
  retriesGaps: boolean;
  /** If present, the manifest is committed with this, even when the feed has nothing new. */
  sync?: Manifest["sync"];
}
