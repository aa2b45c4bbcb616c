// What a run of `sync` reports: its error or its warnings, and which of them need the user's attention.
import { hasCode, messageOf, OsmChangesetsError, withAdvice } from "../../base/errors.js";
import { formatDuration } from "../../base/text.js";
import { DAY_MILLIS, formatIsoTime, isInFuture } from "../../base/time.js";
import { type DamagedFile, damageError } from "../../dataset/commit/damage.js";
import { dataTimeOf, type Manifest } from "../../dataset/manifest.js";
import type { SyncSummary } from "./api-types.js";
import { keyOf, type ProblemLog } from "./problem-log.js";
import type { History } from "./situation.js";

/** The dataset as the run last saw it, and what the run did, whether or not it finished. */
export interface LastSeen extends Pick<History, "dumpError" | "repaired" | "derivedAgain"> {
  dataset?: Manifest;
  damaged?: DamagedFile[];
}

export interface Success {
  summary: SyncSummary;
  feed: string;
  headTime: number;
}

/** `quietWarnings` are the warnings that `--quiet` prints, and `shouldPrint` says whether it prints the error. */
export type Outcome = { summary: SyncSummary; quietWarnings: string[] } | { error: unknown; shouldPrint: boolean };

export interface Reporting {
  /** In seconds. */
  maxAge: number;
  /** Whether this is a `--quiet` run, which prints only new problems and records that it has printed them. */
  isUnattended: boolean;
  log: ProblemLog;
}

export function outcomeOfFailure(cause: unknown, seen: LastSeen, reporting: Reporting): Outcome {
  const { isUnattended, log } = reporting;
  const own = seen.damaged?.length && !hasCode(cause, "locked") ? notRepaired(seen.damaged, cause) : cause;
  let error = isTemporary(own) ? escalated(own, seen, reporting) : own;
  let shouldPrint = !isUnattended || (!isTemporary(error) && log.claimPrint(keyOf("failed", own), error === own));
  // The next run will not know what this one has done.
  if (seen.derivedAgain) {
    error = withAdvice(error, `Before that, this run ${seen.derivedAgain}.`);
    shouldPrint = true;
  }
  if (seen.repaired) {
    error = withAdvice(error, `Before that, the dataset was rebuilt, because ${seen.repaired.message}.`);
    shouldPrint ||= log.claimPrint(keyOf("repaired", seen.repaired), true);
  }
  return { error, shouldPrint };
}

export function outcomeOfSuccess(
  { summary, feed, headTime }: Success,
  { dumpError, repaired, derivedAgain }: LastSeen,
  { maxAge, isUnattended, log }: Reporting,
): Outcome {
  const [warnings, quietWarnings]: string[][] = [[...summary.warnings], []];
  function warn(warning: string, shouldPrint: () => boolean): void {
    warnings.push(warning);
    if (isUnattended && shouldPrint()) quietWarnings.push(warning);
  }
  if (derivedAgain) warn(derivedAgain, () => true);
  if (repaired)
    warn(`rebuilt the dataset, because ${repaired.message}`, () => log.claimPrint(keyOf("repaired", repaired), true));
  if (dumpError) {
    // The data is current, so an unreachable dump can wait.
    const canWait = isTemporary(dumpError) && log.lasted("no dump") * 1000 < DAY_MILLIS;
    const warning = `continued without a new dump: ${withItsAdvice(dumpError)}`;
    warn(warning, () => !canWait && log.claimPrint(keyOf("no dump", dumpError), !isTemporary(dumpError)));
  }
  const age = (log.now - headTime) / 1000;
  if (age > maxAge) {
    const warning = `the feed ${feed} has had no new file since ${formatIsoTime(headTime)}, ${formatDuration(age)} ago`;
    warn(warning, () => log.claimPrint("stopped feed", false));
  }
  return { summary: { ...summary, warnings }, quietWarnings };
}

export function isTemporary(error: unknown): error is OsmChangesetsError {
  return hasCode(error, "locked") || hasCode(error, "unavailable");
}

/** Readers get wrong results from a damaged dataset, so this is reported immediately, whatever its cause. */
function notRepaired(damaged: DamagedFile[], cause: unknown): Error {
  const why = cause instanceof OsmChangesetsError ? withItsAdvice(cause) : messageOf(cause);
  const { details } = damageError(damaged);
  const problem = `the dataset is damaged: ${details.problem}`;
  return new OsmChangesetsError({ ...details, problem, advice: `It could not be rebuilt: ${why}` }, { cause });
}

/**
 * A temporary error becomes a failure when the data is older than `--max-age`, or a needed dump has been unavailable
 * for that long.
 */
function escalated(error: OsmChangesetsError, { dataset, dumpError }: LastSeen, { maxAge, log }: Reporting): Error {
  const time = dataset && dataTimeOf(dataset);
  const age = time ? (log.now - Date.parse(time)) / 1000 : 0;
  const lasted = !time || dumpError ? log.lasted("no dump") : 0;
  const why = [
    age > maxAge && `The data is from ${time}, ${formatDuration(age)} ago, which is more than --max-age.`,
    lasted > maxAge && `This problem has lasted for ${formatDuration(lasted)}, which is more than --max-age.`,
    time && isInFuture(Date.parse(time), log.now) && `The data's time, ${time}, is in the future.`,
  ].find(Boolean);
  if (!why) return error;
  const advice = `${why} ${error.details.advice ?? ""}`.trim();
  return new OsmChangesetsError({ ...error.details, code: "failed", advice }, { cause: error });
}

function withItsAdvice({ message, details }: OsmChangesetsError): string {
  return `${message}. ${details.advice ?? ""}`.trim();
}
