// One run of `sync`, under the lock: whatever is due.
import { failure, hasCode, OsmChangesetsError } from "../../base/errors.js";
import { formatCount, formatDuration } from "../../base/text.js";
import { formatIsoTime } from "../../base/time.js";
import { Draft } from "../../dataset/draft.js";
import { createManifest, type Manifest } from "../../dataset/manifest.js";
import type { Transaction } from "../../dataset/transaction.js";
import { asDatasetError } from "../../storage/faults.js";
import { fingerprintOf } from "../../storage/source.js";
import { hasCurrentRules, storedOptions, type TableOptions } from "../../tables/changesets/options.js";
import type { UpdateCounts } from "../update/api-types.js";
import type { CatchUp, Following } from "../update/catch-up.js";
import { describeGap } from "../update/gaps.js";
import { checkPosition } from "../update/position.js";
import { endOf } from "../update/state.js";
import type { Attempts } from "./attempts.js";
import { dumpLocation, lookAtDump, type Offer, rememberedAs, sumBeside } from "./dump.js";
import { patientCatchUp } from "./follow.js";
import { changedOptions, type Settings, wantedOptions } from "./options.js";
import { expectNotOlder, rebuild } from "./rebuild.js";
import { regroup } from "./regroup.js";

export class Round {
  readonly counts: UpdateCounts = { applied: 0, added: 0, replaced: 0, removed: 0 };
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
    const { feed, head } = this.following;
    if (current) this.isSameNumbering = (await checkPosition(feed, head, current)) === "agrees";
    // The dump comes first: a dataset that is months behind then needs only days of the feed.
    await this.rebuildIfDue();
    if (this.isRebuilt) return;
    const dataset = this.transaction.current;
    const isRebuildWanted = !dataset || changedOptions(this.options, dataset).length > 0;
    if (dataset) await this.follow(dataset, isRebuildWanted);
    if (isRebuildWanted && !this.isRebuilt) throw this.dumpFault;
  }

  private async follow(dataset: Manifest, isRebuildWanted: boolean): Promise<void> {
    const { transaction, following, attempts, settings } = this;
    if (isRebuildWanted && !hasCurrentRules(storedOptions(dataset.options))) return;
    const draft = new Draft(transaction, dataset);
    await this.adopt(draft);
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
    this.isSameNumbering = draft.manifest.replication !== dataset.replication || this.isSameNumbering;
    if (hasNewGaps && !this.dumpFault) await this.rebuildIfDue();
    if (stop && !this.isRebuilt) throw stop;
  }

  /** Takes over a dataset of `convert`'s, and remembers a new `--dump`. */
  private async adopt(draft: Draft): Promise<void> {
    const { idsPerFile } = this.options;
    const { sync, options, replication, source } = draft.manifest;
    const dump = rememberedAs(this.dump);
    // Without a time the run is about to fail, and should leave the dataset as it is.
    if (sync?.dump === dump || (!replication && !source.timestamp)) return;
    if (idsPerFile && options.idsPerFile === undefined) {
      this.settings.onRebuild?.(
        `Taking over the dataset, and splitting it into files of ${formatCount(idsPerFile)} ids.`,
      );
      await regroup(draft, this.following.pool, idsPerFile);
    }
    await draft.change(createManifest({ ...draft.manifest, sync: { dump, records: sync?.records ?? null } }));
  }

  private async rebuildIfDue(): Promise<void> {
    const { transaction, settings } = this;
    let stop: unknown;
    try {
      const due = await this.dueDump();
      if (due) stop = await this.take(due.offer, due.reason);
    } catch (error) {
      settings.signal?.throwIfAborted();
      const fault = asDatasetError(error, transaction.store.label);
      if (!(fault instanceof OsmChangesetsError) || fault.code === "locked") throw fault;
      this.dumpFault = fault;
    }
    if (stop) throw stop;
  }

  private async dueDump(): Promise<{ offer: Offer; reason: string } | undefined> {
    const { current } = this.transaction;
    const { feed, head } = this.following;
    if (!current) return { offer: await this.look(), reason: "there is no dataset yet" };

    const changes = changedOptions(this.options, current);
    const ownTime = current.source.timestamp ? Date.parse(current.source.timestamp) : -Infinity;
    const age = Math.max(0, head.time - ownTime) / 1000;
    const isOld = age >= this.settings.refresh && this.settings.refresh !== Infinity;
    const gap = current.replication?.gaps.at(0);
    const isSuperfluous = !this.isSameNumbering && this.dump === undefined;
    if (changes.length === 0 && !isOld && !gap && (this.isSameNumbering || isSuperfluous)) return undefined;

    const offer = await this.look();
    expectNotOlder(offer.source.label, offer.time, current);
    if (changes.length > 0) return { offer, reason: changes.join("; ") };
    if (offer.time === ownTime) return undefined;
    if (!this.isSameNumbering) return { offer, reason: "the feed has been renumbered" };
    if (gap && offer.time >= (await endOf(feed, head, gap.to)))
      return { offer, reason: `it closes the gap at file ${describeGap(gap)}` };
    const howOld = Number.isFinite(age) ? `is ${formatDuration(age)} old` : "has no time";
    return isOld ? { offer, reason: `the dataset's dump ${howOld}` } : undefined;
  }

  private look(): Promise<Offer> {
    if (this.dump !== undefined) return lookAtDump(this.dump, this.transaction.current, this.attempts, this.settings);
    throw failure("usage", "a new dump is due, and it is not known where this feed's dumps are", "Pass --dump once.");
  }

  /** Returns what kept the new dataset from reaching the feed's head, if anything did. */
  private async take(offer: Offer, reason: string): Promise<unknown> {
    const { transaction, following, attempts, settings, options, isSameNumbering } = this;
    const { source, time } = offer;
    const md5 = await sumBeside(offer, settings);
    const key = JSON.stringify([fingerprintOf([source]) ?? source.name, source.size, time, md5, options]);
    attempts.expectDue(key);
    settings.onRebuild?.(
      `${transaction.current ? "Rebuilding" : "Building"} from ${source.label}, of ${formatIsoTime(time)}: ${reason}.`,
    );
    try {
      const { head, catchUp, warnings, stop } = await rebuild(
        { ...following, transaction, settings, options, isSameNumbering },
        offer,
        md5,
      );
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
      const fault = asDatasetError(error, transaction.store.label);
      if (fault instanceof OsmChangesetsError) await attempts.failed(key, fault);
      throw fault;
    }
  }

  private add({ counts, warnings }: CatchUp): void {
    for (const name of ["applied", "added", "replaced", "removed"] as const) this.counts[name] += counts[name];
    this.warnings.push(...warnings);
  }
}
