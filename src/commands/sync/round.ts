// One run of `sync`, under the lock: observe, decide, act, and repeat until nothing is left to do.
import { failure, messageOf, OsmChangesetsError } from "../../base/errors.js";
import { formatIsoTime } from "../../base/time.js";
import type { Transaction } from "../../dataset/commit/transaction.js";
import { ownError } from "../../feed/files.js";
import { checkPosition } from "../../feed/position.js";
import { endOf } from "../../feed/state.js";
import { asDatasetError } from "../../storage/errors.js";
import { fingerprintOf } from "../../storage/source.js";
import { rewriteDraft } from "../../tables/changesets/stored/rewrite.js";
import type { CatchUp, FeedContext } from "../update/catch-up.js";
import { addCounts, noCounts } from "../update/counts.js";
import { deriveAgain } from "../update/derive-again.js";
import { continueChangesets } from "../update/update.js";
import { type Attempts, attemptsSchema, failureAfter, type Moment } from "./attempts.js";
import { afterFailure, decide, endsRun } from "./decide.js";
import { checksumBeside, type Dump, dumpLocation, inspectDump, rememberedAs } from "./dump.js";
import { followFeed } from "./follow.js";
import { type Settings, wantedOptions } from "./options.js";
import { rebuild } from "./rebuild.js";
import { readSavedState, writeSavedState } from "./saved-state.js";
import type { FollowAction, Goal, History, RebuildAction, Situation, Step } from "./situation.js";
import { mayReadPart } from "./stage-dump.js";

/** A rebuild that is killed sooner than this costs too little to delay the next one. */
const COSTLY_MILLIS = 60_000;

export class Round {
  readonly counts = noCounts();
  readonly warnings: string[] = [];
  /** Only `run` changes it, with what each step returns. */
  history: History = { position: "agrees" };
  private readonly goal: Goal;
  private attempts: Attempts = {};

  constructor(
    private readonly transaction: Transaction,
    public context: FeedContext,
    private readonly settings: Settings,
  ) {
    const options = wantedOptions(settings, transaction.current);
    const dump = dumpLocation(settings.dump, transaction.current, context.feed.location, options);
    const isDumpGiven = settings.dump !== undefined;
    const isOwnFeed = context.feed.location === transaction.current?.replication?.feed;
    const { refresh: refreshSeconds, assumeSorted } = settings;
    this.goal = { options, dump, storedDump: rememberedAs(dump), isDumpGiven, isOwnFeed, refreshSeconds, assumeSorted };
  }

  async run(onChange: (situation: Partial<Situation>) => void): Promise<void> {
    const { store, current } = this.transaction;
    this.attempts = await readSavedState(store, "attempts", attemptsSchema);
    const { feed, head } = this.context;
    if (current) this.history.position = await checkPosition(feed, head, current).catch(ownError);
    for (;;) {
      const { transaction, history, attempts } = this;
      const health = await transaction.health();
      const situation = { ...history, ...health, dataset: transaction.current, attempts, now: this.now() };
      onChange(situation);
      const action = decide(situation, this.goal);
      if (action.kind === "stop") return action.error ? Promise.reject(action.error) : undefined;
      const result = await this.perform(action).catch((error) => this.recover(action, error));
      this.history = { ...this.history, ...result };
      // Reported immediately, because the next observation may fail.
      onChange(result);
    }
  }

  private async perform(action: Step): Promise<Partial<History>> {
    switch (action.kind) {
      case "derive-again":
        return this.deriveAgain();
      case "rewrite":
        return this.rewrite(action.reason);
      case "inspect-dump":
        return this.inspectDump(action.location);
      case "find-gap-end":
        return { gapEnd: await endOf(this.context.feed, this.context.head, action.sequence) };
      case "fetch-checksum":
        return this.fetchChecksum(action.dump);
      case "skip-dump":
        return { dumpError: action.error };
      case "rebuild":
        return this.rebuild(action);
      case "take-over":
      case "follow":
        return this.follow(action);
    }
  }

  /** Records the failure of a step in the history, so that the run can continue. Throws if it cannot continue. */
  private async recover(action: Step, cause: unknown): Promise<Partial<History>> {
    const { transaction } = this;
    this.settings.signal?.throwIfAborted();
    const own = asDatasetError(cause, transaction.store.label);
    const error =
      own instanceof OsmChangesetsError
        ? own
        : new OsmChangesetsError({ code: "failed", problem: messageOf(own) }, { cause });
    const isFinal = endsRun(error, transaction.isCommitting);
    try {
      // The draft may have filled the disk, so it is removed before the failure is saved.
      if (!isFinal) await transaction.restart();
    } finally {
      // Without the lock, nothing may be written.
      if (action.kind === "rebuild" && error.code !== "locked")
        await this.saveAttempts({ failed: failureAfter(this.attempts, action.attemptKey, error, this.now()) });
    }
    if (isFinal) throw cause;
    return afterFailure(action, error);
  }

  private async deriveAgain(): Promise<Partial<History>> {
    const draft = continueChangesets(this.transaction);
    const { removed, message } = await deriveAgain(draft, this.context.pool, this.settings.onFeedProgress);
    addCounts(this.counts, { removed });
    return { derivedAgain: message };
  }

  private async rewrite(reason: string): Promise<Partial<History>> {
    const { onRebuild, onProgress } = this.settings;
    onRebuild?.(`Rebuilding from the stored rows: ${reason}.`);
    await rewriteDraft(continueChangesets(this.transaction), this.context.pool, this.goal.options, onProgress);
    return { hasRewritten: true };
  }

  private async inspectDump(location: string): Promise<Partial<History>> {
    const [own, { seen }] = [this.transaction.current?.source, this.attempts];
    const known = new Map(seen && [[seen.fingerprint, seen.time]]);
    if (own?.fingerprint && own.timestamp) known.set(own.fingerprint, Date.parse(own.timestamp));
    const dump = await inspectDump(location, known, this.settings);
    const fingerprint = fingerprintOf([dump.source]);
    if (own && fingerprint && !known.has(fingerprint))
      await this.saveAttempts({ seen: { fingerprint, time: dump.time } });
    return { dump };
  }

  private async fetchChecksum(dump: Dump): Promise<Partial<History>> {
    const { source, time } = dump;
    const { options, assumeSorted } = this.goal;
    const readsPart = mayReadPart(dump, { ...options, assumeSorted });
    const warn = (warning: string): number => this.warnings.push(warning);
    const md5 = readsPart ? undefined : await checksumBeside(dump, this.settings, warn);
    const attemptKey = JSON.stringify([
      fingerprintOf([source]) ?? source.name,
      source.size,
      time,
      readsPart ? "part" : md5,
      { ...options, area: options.area?.sha256 },
    ]);
    return { dump: { ...dump, md5, attemptKey } };
  }

  private async rebuild(action: RebuildAction): Promise<Partial<History>> {
    const { transaction, context, settings } = this;
    const { dump, reason, attemptKey, damage } = action;
    const verb = transaction.current ? "Rebuilding" : "Building";
    settings.onRebuild?.(`${verb} from ${dump.label}, dated ${formatIsoTime(dump.time)}: ${reason}.`);

    // A run that is killed, for example by a memory or time limit, cannot record its failure. So it does that in
    // advance.
    const interrupted = failure("failed", `the rebuild from ${dump.label} was interrupted`);
    let saving: Promise<unknown> | undefined;
    const timer = setTimeout(() => {
      const failed = failureAfter(this.attempts, attemptKey, interrupted, this.now());
      saving = writeSavedState(transaction.store, "attempts", { ...this.attempts, failed });
    }, COSTLY_MILLIS);
    const { options, storedDump } = this.goal;
    const job = { ...context, transaction, settings, options, storedDump };
    const { head, catchUp, warnings, amountRead, stop } = await rebuild(job, action).finally(() => {
      clearTimeout(timer);
      return saving;
    });

    this.context = { ...context, head };
    this.warnings.push(...warnings);
    this.add(catchUp);
    const gapsTriedAt = catchUp.newGaps.length > 0 ? this.now() : undefined;
    if (saving || gapsTriedAt || Object.keys(this.attempts).length > 0)
      await this.saveAttempts({ gapsTriedAt, seen: undefined, failed: undefined });
    return { hasRebuilt: true, amountRead, repaired: damage, followError: stop };
  }

  private async follow(action: FollowAction): Promise<Partial<History>> {
    const { transaction, context, settings, goal, history } = this;
    const draft = continueChangesets(transaction);
    const dataset = draft.manifest;
    const { catchUp, stop } = await followFeed(draft, action, context, settings, goal.options.idsPerFile);
    this.add(catchUp);
    if (action.retriesGaps || catchUp.newGaps.length > 0) await this.saveAttempts({ gapsTriedAt: this.now() });
    const position = draft.manifest.replication === dataset.replication ? history.position : "agrees";
    return { hasFollowed: true, position, followError: stop, gapEnd: undefined };
  }

  private add({ counts, warnings }: CatchUp): void {
    addCounts(this.counts, counts);
    this.warnings.push(...warnings);
  }

  private async saveAttempts(changes: Attempts): Promise<void> {
    this.attempts = { ...this.attempts, ...changes };
    await writeSavedState(this.transaction.store, "attempts", this.attempts);
  }

  private now(): Moment {
    return { feed: this.context.head.time, machine: Date.now() };
  }
}
