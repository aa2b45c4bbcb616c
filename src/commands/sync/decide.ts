// Decides the next step of `sync`. Nothing here reads a file, the network or a clock.
import { failure, OsmChangesetsError, withAdvice } from "../../base/errors.js";
import { formatDuration } from "../../base/text.js";
import { damageError } from "../../dataset/commit/damage.js";
import { RefusedCommit } from "../../dataset/commit/proof.js";
import { describeGap } from "../../dataset/gaps.js";
import type { Manifest } from "../../dataset/manifest.js";
import { hasCurrentRules, storedOptions } from "../../tables/changesets/options.js";
import { whatIsLacking } from "../../tables/changesets/stored/lacks.js";
import { hasOlderRules } from "../update/derive-again.js";
import { areGapsDue, isAhead, pendingFailure, refuseByTime } from "./attempts.js";
import type { Dump } from "./dump.js";
import { changedOptions } from "./options.js";
import type { Action, Goal, History, Situation, Step } from "./situation.js";

/** A problem that the feed cannot fix, and a rebuild can. */
interface RebuildCause {
  reason: string;
  /** If false, the dump that the dataset was built from may be used again. */
  needsNewerDump?: boolean;
  damage?: OsmChangesetsError;
}

export function decide(situation: Situation, goal: Goal): Action {
  const { dataset, damaged, position, dumpError, followError } = situation;
  // If the dataset's own feed contradicts its position, a newer dump may help. Any other feed is the wrong feed.
  if (position instanceof OsmChangesetsError && (position.code !== "input" || !goal.isOwnFeed)) return stop(position);
  if (dataset && damaged.length === 0 && hasOlderRules(dataset)) {
    if (!followError) return { kind: "derive-again" };
    // A full disk or an outage is no reason to download a dump.
    if (!followError.details.isDamage) return stop(followError);
  }
  const changes = dataset ? changedOptions(goal.options, dataset) : [];
  const mayRewrite = changes.length > 0 && damaged.length === 0 && !dumpError && !followError;
  if (dataset && mayRewrite && hasCurrentRules(storedOptions(dataset.options)) && !whatIsLacking(dataset, goal.options))
    return { kind: "rewrite", reason: changes.join("; ") };
  // The dump comes before the feed: a dataset that is months behind then needs only days of the feed.
  const dumpStep = situation.hasRebuilt || dumpError ? undefined : nextDumpStep(situation, goal);
  if (dumpStep) return dumpStep;

  if (!dataset || damaged.length > 0)
    return stop(dumpError ?? failure("dataset", "the files of the rebuilt dataset were lost too"));
  if (situation.hasRebuilt) return stop(followError);
  if (position instanceof OsmChangesetsError) return stop(position);
  if (!situation.hasFollowed && hasCurrentRules(storedOptions(dataset.options)))
    return nextFeedStep(situation, dataset, goal);
  if (followError?.details.isDamage && dumpError)
    return stop(withAdvice(followError, `The dataset could not be rebuilt: ${dumpError.message}.`));
  return stop(followError ?? (changes.length > 0 ? dumpError : undefined));
}

/** After a lost lock or a failed commit, only the next run can know which dataset the store has. */
export function endsRun(error: OsmChangesetsError, isCommitting: boolean): boolean {
  return error.code === "locked" || isCommitting || error instanceof RefusedCommit;
}

/** What a failed step means for the rest of the run. Without a dump, the feed is still followed. */
export function afterFailure({ kind }: Step, error: OsmChangesetsError): Partial<History> {
  // If the feed is unreachable, the step that follows the feed reports that.
  if (kind === "find-gap-end") return { gapEnd: Infinity };
  // Only damage makes a dump worth trying after a failed rewrite.
  if (kind === "rewrite" && !error.details.isDamage) return { dumpError: error };
  const isDumpStep = kind === "inspect-dump" || kind === "fetch-checksum" || kind === "rebuild";
  return isDumpStep ? { dumpError: error } : { hasFollowed: true, followError: error };
}

function stop(error: unknown): Action {
  return { kind: "stop", error };
}

/** Each step costs more than the one before: reading the dump's header, its checksum, and then the whole dump. */
function nextDumpStep(situation: Situation, goal: Goal): Action | undefined {
  const { dataset, dump, attempts, now, position } = situation;
  const cause = rebuildCause(situation, goal);
  const gap = dataset?.replication?.gaps.at(0);
  if (!cause && !isDumpOld(situation, goal) && !gap) return undefined;
  if (goal.dump === undefined) {
    const problem = "a new dump is due, but the location of this feed's dumps is not known";
    return { kind: "skip-dump", error: failure("usage", problem, "Pass --dump once.") };
  }
  if (!dump) return { kind: "inspect-dump", location: goal.dump };
  const refusal = refuseByTime(dump, dataset, now);
  if (refusal) return { kind: "skip-dump", error: refusal };

  if (gap && dump.time > ownDumpTime(situation) && situation.gapEnd === undefined)
    return { kind: "find-gap-end", sequence: gap.to };
  const reason = reasonToTake(dump, cause, situation, goal);
  if (reason === undefined) return undefined;
  const { attemptKey } = dump;
  if (attemptKey === undefined) return { kind: "fetch-checksum", dump };
  const error = pendingFailure(attempts, attemptKey, now);
  if (error) return { kind: "skip-dump", error };
  return { kind: "rebuild", dump, reason, attemptKey, damage: cause?.damage, isSameNumbering: position === "agrees" };
}

function rebuildCause(
  { dataset, damaged, position, followError, now }: Situation,
  goal: Goal,
): RebuildCause | undefined {
  if (!dataset) return { reason: "there is no dataset yet" };
  // A file of the right size can be damaged too, which shows only when it is read.
  const damage = damaged.length > 0 ? damageError(damaged) : goal.dump !== undefined ? followError : undefined;
  if (damage?.details.isDamage) return { reason: damage.message, damage };
  const changes = changedOptions(goal.options, dataset);
  if (changes.length > 0) return { reason: changes.join("; ") };
  if (goal.dump === undefined) return undefined;
  if (isAhead(dataset.source.timestamp, now)) return { reason: "the dataset's dump is dated in the future" };
  if (goal.assumeSorted === false && dataset.source.partial)
    return { reason: "the dataset was built from a part of its dump, and --no-assume-sorted is given" };
  if (followError?.code === "input" || followError?.code === "usage")
    return { reason: followError.message, needsNewerDump: true };
  if (position !== "agrees" && position !== "misplaced")
    return { reason: "the dataset's position in the feed is lost", needsNewerDump: true };
  return undefined;
}

function reasonToTake(
  dump: Dump,
  cause: RebuildCause | undefined,
  situation: Situation,
  goal: Goal,
): string | undefined {
  if (cause && !cause.needsNewerDump) return cause.reason;
  if (dump.time === ownDumpTime(situation)) return undefined;
  if (cause) return cause.reason;
  const gap = situation.dataset?.replication?.gaps.at(0);
  if (gap && dump.time >= (situation.gapEnd ?? Infinity)) return `it closes the gap at file ${describeGap(gap)}`;
  if (!isDumpOld(situation, goal)) return undefined;
  const age = ownDumpAge(situation);
  return `the dataset's dump ${Number.isFinite(age) ? `is ${formatDuration(age)} old` : "has no timestamp"}`;
}

function nextFeedStep(situation: Situation, { sync, replication }: Manifest, goal: Goal): Action {
  const retriesGaps = (replication?.gaps.length ?? 0) > 0 && areGapsDue(situation.attempts, situation.now);
  if (!sync) return { kind: "take-over", retriesGaps, sync: { dump: goal.storedDump, records: null } };
  if (sync.dump !== goal.storedDump && !situation.dumpError) {
    // A mistyped `--dump` must be reported now, and not when the next dump is due.
    if (goal.isDumpGiven && goal.dump && !situation.dump) return { kind: "inspect-dump", location: goal.dump };
    return { kind: "follow", retriesGaps, sync: { ...sync, dump: goal.storedDump } };
  }
  // Any commit writes `_SUCCESS` again.
  return situation.hasSuccessFile ? { kind: "follow", retriesGaps } : { kind: "follow", retriesGaps, sync };
}

function isDumpOld(situation: Situation, { refreshSeconds }: Goal): boolean {
  return refreshSeconds !== Infinity && ownDumpAge(situation) >= refreshSeconds;
}

/** In seconds, by the feed's clock. */
function ownDumpAge(situation: Situation): number {
  return Math.max(0, situation.now.feed - ownDumpTime(situation)) / 1000;
}

function ownDumpTime({ dataset }: Situation): number {
  return dataset?.source.timestamp ? Date.parse(dataset.source.timestamp) : -Infinity;
}
