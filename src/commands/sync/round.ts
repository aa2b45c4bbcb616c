// One run of `sync`, under the lock: whatever is due.

import { failure, hasCode, messageOf, OsmChangesetsError, systemCode } from "../../base/errors.js";
import { formatCount } from "../../base/text.js";
import { formatIsoTime } from "../../base/time.js";
import { Draft } from "../../dataset/draft.js";
import { createManifest, type Manifest } from "../../dataset/manifest.js";
import type { Transaction } from "../../dataset/transaction.js";
import { asDatasetError } from "../../storage/faults.js";
import { fingerprintOf } from "../../storage/source.js";
import { hasCurrentRules, storedOptions, type TableOptions } from "../../tables/changesets/options.js";
import type { CatchUp, Following } from "../update/catch-up.js";
import { addCounts, noCounts } from "../update/counts.js";
import { checkPosition } from "../update/position.js";
import { chooseStart } from "../update/start.js";
import type { Attempts } from "./attempts.js";
import { dueDump, type Need } from "./due.js";
import { dumpLocation, lookAtDump, type Offer, rememberedAs, sumBeside } from "./dump.js";
import { patientCatchUp } from "./follow.js";
import { changedOptions, type Settings, wantedOptions } from "./options.js";
import { rebuild } from "./rebuild.js";
import { regroup } from "./regroup.js";

/** A rebuild that is killed sooner than this costs too little to hold the next one back. */
const COSTLY_MILLIS = 60_000;

export class Round {
  readonly counts = noCounts();
  readonly warnings: string[] = [];
  /** Why a dump that was due could not be taken. The feed was followed all the same. */
  dumpFault?: OsmChangesetsError;
  isRebuilt = false;
  private readonly options: TableOptions;
  private readonly dump?: string;
  private isSameNumbering = true;

  constructor(
    private readonly transaction: Transaction,
    public following: Following,
    private readonly attempts: Attempts,
    private readonly settings: Settings,
  ) {
    this.options = wantedOptions(settings, transaction.current);
    this.dump = dumpLocation(settings.dump, transaction.current, following.feed.location, this.options);
  }

  async run(): Promise<void> {
    const { current } = this.transaction;
    const mismatch = current && (await this.checkFeed(current));
    const changes = current ? changedOptions(this.options, current) : [];
    const isRebuildWanted = !current || changes.length > 0;
    const lost = this.isSameNumbering ? undefined : this.needFor("the dataset's position in the feed is lost", true);
    // The dump comes first: a dataset that is months behind then needs only days of the feed.
    await this.rebuildIfDue(isRebuildWanted ? { reason: changes.join("; "), needsNewer: false } : lost);
    if (this.isRebuilt) return;
    if (mismatch) throw mismatch;
    if (current && hasCurrentRules(storedOptions(current.options))) await this.followOrHeal(current);
    if (isRebuildWanted && !this.isRebuilt) throw this.dumpFault;
  }

  /** Returns the error of a feed that is the dataset's own but does not agree with it, which a newer dump may mend. */
  private async checkFeed(dataset: Manifest): Promise<unknown> {
    const { feed, head } = this.following;
    try {
      this.isSameNumbering = (await checkPosition(feed, head, dataset)) === "agrees";
      return undefined;
    } catch (error) {
      if (!hasCode(error, "input") || feed.location !== dataset.replication?.feed) throw error;
      this.isSameNumbering = false;
      return error;
    }
  }

  private async followOrHeal(dataset: Manifest): Promise<void> {
    try {
      await this.follow(dataset);
    } catch (error) {
      const isDamaged = hasCode(error, "dataset") || systemCode(error) === "ENOENT";
      if (this.isRebuilt || !(isDamaged || hasCode(error, "input") || hasCode(error, "usage"))) throw error;
      await this.transaction.restart();
      if (!this.dumpFault) await this.rebuildIfDue(this.needFor(messageOf(error), !isDamaged));
      if (!this.isRebuilt) throw error;
    }
  }

  private async follow(dataset: Manifest): Promise<void> {
    const { transaction, following, attempts, settings } = this;
    const draft = new Draft(transaction, dataset, dataset);
    await (dataset.sync ? this.rememberDump(draft) : this.takeOver(draft));
    const retriesGaps = (dataset.replication?.gaps.length ?? 0) > 0 && attempts.areGapsDue;
    const catchUp = patientCatchUp(draft, following, settings, { commits: true, retriesGaps });
    const stop = await catchUp.run().then(
      () => undefined,
      (error) => error,
    );
    if (stop && !hasCode(stop, "unavailable")) throw stop;
    await draft.commit();
    this.add(catchUp);
    const hasNewGaps = catchUp.newGaps.length > 0;
    if (retriesGaps || hasNewGaps) await attempts.triedGaps();
    this.isSameNumbering ||= draft.manifest.replication !== dataset.replication;
    if (hasNewGaps && !this.dumpFault) await this.rebuildIfDue();
    if (stop && !this.isRebuilt) throw stop;
  }

  private async takeOver(draft: Draft): Promise<void> {
    const { feed, head, pool } = this.following;
    const { idsPerFile } = this.options;
    const isSplit = idsPerFile !== undefined && draft.manifest.options.idsPerFile === undefined;
    if (isSplit) {
      // Splitting writes the whole dataset, so a feed that cannot be followed must show first.
      await chooseStart(feed, head, draft.manifest);
      this.settings.onRebuild?.(
        `Taking over the dataset, and splitting it into files of ${formatCount(idsPerFile)} ids.`,
      );
      await regroup(draft, pool, idsPerFile);
    }
    await draft.change(createManifest({ ...draft.manifest, sync: { dump: rememberedAs(this.dump), records: null } }));
    if (isSplit) await draft.commit();
  }

  /** A mistyped `--dump` must show now, and not when the next dump is due. */
  private async rememberDump(draft: Draft): Promise<void> {
    const { sync } = draft.manifest;
    const dump = rememberedAs(this.dump);
    if (!sync || sync.dump === dump) return;
    if (this.settings.dump !== undefined && !this.dumpFault) await this.look().catch((error) => this.noteFault(error));
    if (!this.dumpFault) await draft.change(createManifest({ ...draft.manifest, sync: { ...sync, dump } }));
  }

  private needFor(reason: string, needsNewer: boolean): Need | undefined {
    return this.dump === undefined ? undefined : { reason, needsNewer };
  }

  private async rebuildIfDue(need?: Need): Promise<void> {
    const { current } = this.transaction;
    let stop: unknown;
    try {
      const due = current
        ? await dueDump(current, this.following, this.settings.refresh, need, () => this.look())
        : { offer: await this.look(), reason: "there is no dataset yet" };
      if (due) stop = await this.take(due.offer, due.reason);
    } catch (error) {
      this.noteFault(error);
    }
    if (stop) throw stop;
  }

  private noteFault(error: unknown): void {
    this.settings.signal?.throwIfAborted();
    if (hasCode(error, "locked")) throw error;
    this.dumpFault = this.asFault(error);
  }

  private asFault(cause: unknown): OsmChangesetsError {
    const error = asDatasetError(cause, this.transaction.store.label);
    return error instanceof OsmChangesetsError
      ? error
      : new OsmChangesetsError({ code: "failed", problem: messageOf(error) }, { cause });
  }

  private look(): Promise<Offer> {
    if (this.dump !== undefined) return lookAtDump(this.dump, this.transaction.current, this.attempts, this.settings);
    throw failure("usage", "a new dump is due, and it is not known where this feed's dumps are", "Pass --dump once.");
  }

  /** Returns what kept the new dataset from reaching the feed's head, if anything did. */
  private async take(offer: Offer, reason: string): Promise<unknown> {
    const { transaction, following, attempts, settings, options, isSameNumbering } = this;
    const { source, time } = offer;
    const md5 = await sumBeside(offer, settings, (warning) => this.warnings.push(warning));
    const key = JSON.stringify([fingerprintOf([source]) ?? source.name, source.size, time, md5, options]);
    attempts.expectDue(key);
    settings.onRebuild?.(
      `${transaction.current ? "Rebuilding" : "Building"} from ${source.label}, of ${formatIsoTime(time)}: ${reason}.`,
    );
    const count = attempts.failuresOf(key) + 1;
    // A run that is killed, as for its memory or its time, cannot say so afterwards.
    let noting: Promise<unknown> | undefined;
    const timer = setTimeout(() => {
      noting = attempts
        .failed(key, count, failure("failed", `the rebuild from ${source.label} was cut off`))
        .catch(() => {});
    }, COSTLY_MILLIS);
    try {
      const { head, catchUp, warnings, stop } = await rebuild(
        { ...following, transaction, settings, options, isSameNumbering },
        offer,
        md5,
      ).finally(() => {
        clearTimeout(timer);
        return noting;
      });
      this.isRebuilt = true;
      this.following = { ...following, head };
      this.warnings.push(...warnings);
      this.add(catchUp);
      await attempts.forget();
      if (catchUp.newGaps.length > 0) await attempts.triedGaps();
      return stop;
    } catch (error) {
      settings.signal?.throwIfAborted();
      // The draft may have filled the disk, so it goes before anything is noted.
      await transaction.restart();
      await attempts.failed(key, count, this.asFault(error));
      throw error;
    }
  }

  private add({ counts, warnings }: CatchUp): void {
    addCounts(this.counts, counts);
    this.warnings.push(...warnings);
  }
}
