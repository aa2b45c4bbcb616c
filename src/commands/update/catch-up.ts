// Applies the files of a feed to a draft, a batch at a time.

import { OsmChangesetsError, withAdvice } from "../../base/errors.js";
import { mapAhead } from "../../base/pool.js";
import { formatCount, listSome, plural } from "../../base/text.js";
import { formatIsoTime, isInFuture } from "../../base/time.js";
import type { Draft } from "../../dataset/commit/draft.js";
import { describeGap, withoutRange, withRange } from "../../dataset/gaps.js";
import { dataTimeOf, type Gap, type Manifest, type Replication } from "../../dataset/manifest.js";
import { DOWNLOADS, type Feed, pathOf } from "../../feed/feed.js";
import { type BadFile, ownError, SETTLED_FILES, sequencesFrom } from "../../feed/files.js";
import { findStart, isHeadAhead, MARGIN_MILLIS } from "../../feed/find-start.js";
import { hasJustStarted } from "../../feed/position.js";
import { statesAround } from "../../feed/search.js";
import { chooseStart, neededFrom } from "../../feed/start.js";
import { endOf, type FeedHead, readState } from "../../feed/state.js";
import { timeUpTo } from "../../feed/stateless.js";
import type { SourceOptions } from "../../storage/source.js";
import { expectCurrentRules, storedOptions } from "../../tables/changesets/options.js";
import type { ChangesetPool } from "../../tables/changesets/pool.js";
import { addNotes, emptyNotes, warningsFor } from "../../tables/changesets/reading/notes.js";
import type { UpdateProgress } from "./api-types.js";
import { applyRows } from "./apply.js";
import { addCounts, noCounts } from "./counts.js";
import { type FeedFile, FeedReader } from "./feed-file.js";

/** About two days of the feed. Each batch copies the files that it touches, so batches are large. */
const BATCH_FILES = 2000;
const BATCH_BYTES = 48 * 1024 * 1024;
const MAX_RETRIED_FILES = 1000;
/**
 * How many files in a row may be missing. The planet's longest hole has 319. A run gives up sooner if the newest files
 * are missing too, because the head is then ahead of what exists.
 */
const LONGEST_HOLE = { beforeHead: 32, ever: 2000 };

/** What to do about consecutive files that are missing or corrupt. */
export type HoleAction = "stop" | "record" | "ignore";

export interface CatchUpOptions extends SourceOptions {
  fromSequence?: number;
  maxFiles?: number;
  /** No file is fetched after the one that reaches this time. */
  stopAt?: number;
  batchFiles?: number;
  /** Without a rule, the run stops at the first missing or corrupt file. */
  holeRule?: (hole: Gap) => Promise<HoleAction>;
  /** Whether to request the files of the recorded gaps again. */
  retriesGaps?: boolean;
  /** The advice for the user when a missing or corrupt file stops the run. */
  holeAdvice: string;
  /** False leaves the draft uncommitted. */
  commits: boolean;
  onProgress?: (progress: UpdateProgress) => void;
}

export interface FeedContext {
  feed: Feed;
  head: FeedHead;
  pool: ChangesetPool;
}

export class CatchUp {
  readonly counts = noCounts();
  private readonly notes = emptyNotes();
  private readonly startWarnings: string[] = [];
  private readonly before: Manifest;
  private readonly reader: FeedReader;
  // What has been read and not yet applied.
  private pending: FeedFile[] = [];
  private pendingBytes = 0;
  private position!: Replication;
  /** The last file that is known to have ended by the dataset's time. Its open changesets may be out of date. */
  private lastOlderFile = -1;
  private looksForOlderFiles = false;

  constructor(
    private readonly draft: Draft,
    private readonly context: FeedContext,
    private readonly options: CatchUpOptions,
  ) {
    this.before = draft.manifest;
    const table = storedOptions(draft.manifest.options);
    expectCurrentRules(table);
    this.reader = new FeedReader(context.feed, table, options);
  }

  /**
   * If an error of the feed stops the run before the head, that error is returned. Errors of the dataset are thrown.
   */
  async run(): Promise<OsmChangesetsError | undefined> {
    const { feed, head, pool } = this.context;
    const { fromSequence, maxFiles = Infinity, stopAt, retriesGaps, commits } = this.options;
    if (!retriesGaps && hasReached(this.draft.manifest, stopAt)) return undefined;
    const start = await chooseStart(feed, head, this.draft.manifest, fromSequence).catch(ownError);
    if (start instanceof OsmChangesetsError) return start;
    this.startWarnings.push(...start.warnings);
    if (!start.position) return undefined;
    this.position = start.position;
    // A changeset whose box grows still passes `--bbox`, but it may no longer pass `--area` or `--country`.
    const { area, country } = this.before.options;
    this.looksForOlderFiles = Boolean(area || country) && hasJustStarted(this.position, this.before);
    if (start.isFoundAgain) await this.draft.change({ replication: this.position });
    const last = await this.lastFile().catch(ownError);
    if (last instanceof OsmChangesetsError) return last;
    const total = Math.min(last - start.first + 1, maxFiles);
    if (total > 0) pool.warm(2);

    if (retriesGaps) await this.retryGaps();
    const stop = await this.readFiles(start.first, total);
    // If no file could be read from the start, which may be a mistyped number, it must not become the position.
    if (stop && this.position.sequence < start.first && this.pending.length === 0) return stop;
    await this.applyPending();
    return stop && commits ? withAdvice(stop, `The dataset is committed up to file ${this.position.sequence}.`) : stop;
  }

  /** The gaps that the dataset did not have before this run. */
  get newGaps(): Gap[] {
    return (this.before.replication?.gaps ?? []).reduce(withoutRange, this.draft.manifest.replication?.gaps ?? []);
  }

  get warnings(): string[] {
    const { newGaps } = this;
    const skipped = this.draft.manifest.skipped - this.before.skipped;
    return [
      ...this.startWarnings,
      ...warningsFor(this.notes),
      newGaps.length > 0 &&
        `skipped these files of the feed, and recorded the gap: ${listSome(newGaps.map(describeGap))}`,
      skipped > 0 && `skipped ${plural(skipped, "invalid record")}: see _rejected.jsonl`,
    ].filter((warning) => warning !== false);
  }

  private async lastFile(): Promise<number> {
    const { feed, head } = this.context;
    const { stopAt = Infinity } = this.options;
    if (hasReached(this.draft.manifest, stopAt)) return this.position.sequence;
    if (head.time <= stopAt) return head.sequence;
    // Without states, only a file's content shows its time, and that is a little before its end.
    if (head.isStateless) return Math.min(head.sequence, (await findStart(feed, head, stopAt + MARGIN_MILLIS)) + 1);
    return (await statesAround(feed, head, stopAt)).late.sequence;
  }

  private async retryGaps(): Promise<void> {
    const lost = this.position.gaps.flatMap(({ from, to }) => [
      ...sequencesFrom(from, Math.min(to - from + 1, MAX_RETRIED_FILES)),
    ]);
    const ask = (sequence: number): Promise<FeedFile | BadFile> => this.reader.fetch(sequence, 0);
    for await (const file of mapAhead(lost.slice(-MAX_RETRIED_FILES), DOWNLOADS, ask))
      if (!("problem" in file)) this.take(file);
  }

  /** Returns the error of the feed that stopped it early, if there was one. */
  private async readFiles(first: number, total: number): Promise<OsmChangesetsError | undefined> {
    const { batchFiles = BATCH_FILES, onProgress } = this.options;
    const startedAt = performance.now();
    for await (const file of this.usableFiles(first, total)) {
      if (file instanceof OsmChangesetsError) return file;
      this.take(file);
      onProgress?.({ done: file.sequence - first + 1, total, seconds: (performance.now() - startedAt) / 1000 });
      if (this.pending.length >= batchFiles || this.pendingBytes >= BATCH_BYTES) await this.applyPending();
    }
    return undefined;
  }

  /** Skips the holes that may be skipped. Any error of the feed is yielded, so that what has been read is kept. */
  private async *usableFiles(first: number, total: number): AsyncGenerator<FeedFile | OsmChangesetsError> {
    const { signal, holeRule } = this.options;
    const newest = this.context.head.sequence;
    const read = (sequence: number): Promise<FeedFile | BadFile> =>
      this.reader.fetch(sequence, holeRule && newest - sequence > SETTLED_FILES ? 0 : undefined);
    const hole: BadFile[] = [];
    try {
      for await (const file of mapAhead(sequencesFrom(first, total), DOWNLOADS, read)) {
        signal?.throwIfAborted();
        // The newest file may simply not have arrived, so it is never skipped.
        if ("problem" in file && holeRule && (file.sequence < newest || file.sequence <= this.position.sequence)) {
          hole.push(file);
          await this.expectEndOf(hole);
          continue;
        }
        await this.skipFiles(hole.splice(0));
        if ("problem" in file) throw this.stoppedBy(file);
        if (this.looksForOlderFiles) await this.noteIfOlder(file);
        yield file;
      }
      await this.skipFiles(hole);
    } catch (error) {
      yield ownError(error);
    }
  }

  /** Throws if the hole is so long that requesting more files is pointless. */
  private async expectEndOf(hole: BadFile[]): Promise<void> {
    const { feed, head } = this.context;
    const [first] = hole;
    if (hole.length === LONGEST_HOLE.ever) {
      const problem = `${first.problem}, as are ${formatCount(hole.length - 1)} more`;
      const advice = "If they are lost for good, skip them with `osm-changesets update --from-sequence N`.";
      throw this.stoppedBy({ ...first, problem }, advice);
    }
    if (hole.length === LONGEST_HOLE.beforeHead && (await isHeadAhead(feed, head)))
      throw this.stoppedBy(first, `The feed's newest file, ${head.sequence}, is missing too. Try again later.`);
  }

  private async noteIfOlder({ sequence }: FeedFile): Promise<void> {
    const end = await endOf(this.context.feed, this.context.head, sequence);
    if (end <= Date.parse(dataTimeOf(this.before) ?? "")) this.lastOlderFile = sequence;
    else this.looksForOlderFiles = false;
  }

  /** Throws if the run must stop before these files. */
  private async skipFiles(files: BadFile[]): Promise<void> {
    const { position } = this;
    // A file that has been applied before is not a gap, even if it is missing now.
    const unapplied = files.filter(({ sequence }) => sequence > position.sequence);
    if (unapplied.length === 0) return;
    const hole = { from: unapplied[0].sequence, to: unapplied[unapplied.length - 1].sequence };
    const action = await this.options.holeRule?.(hole);
    if (action === "stop") throw this.stoppedBy(unapplied[0]);
    const gaps = action === "record" ? withRange(position.gaps, hole) : position.gaps;
    this.position = { ...position, sequence: hole.to, gaps };
  }

  private stoppedBy({ sequence, problem }: BadFile, advice = this.options.holeAdvice): OsmChangesetsError {
    const isNewest = sequence === this.context.head.sequence;
    const path = pathOf(sequence, "osm.gz");
    return new OsmChangesetsError({
      code: "unavailable",
      problem: `file ${sequence} of the feed, ${path}, ${problem}`,
      paths: [path],
      advice: isNewest ? "It is the newest, and may not have arrived yet. Try again later." : advice,
    });
  }

  private take(file: FeedFile): void {
    const { sequence, gaps } = this.position;
    const closed = withoutRange(gaps, { from: file.sequence, to: file.sequence });
    this.position = { ...this.position, sequence: Math.max(sequence, file.sequence), gaps: closed };
    this.pending.push(file);
    this.pendingBytes += file.text.length;
  }

  private async applyPending(): Promise<void> {
    const { draft, pending, position } = this;
    const stored = draft.manifest.replication;
    if (pending.length > 0 || stored?.sequence !== position.sequence || stored.feed !== position.feed) {
      const rows = this.reader.rowsOf(pending);
      addNotes(this.notes, rows.notes);
      const replication = { ...position, timestamp: await this.timeReached() };
      const counts = await applyRows(draft, this.context.pool, rows, replication, this.lastOlderFile);
      addCounts(this.counts, { ...counts, applied: pending.length });
      [this.pending, this.pendingBytes] = [[], 0];
    }
    if (this.options.commits) await draft.commit();
  }

  /** The time of the last file, if it is available. A first run starts before the dataset's time, which then stays. */
  private async timeReached(): Promise<string | null> {
    const { feed, head } = this.context;
    const { sequence } = this.position;
    const known = dataTimeOf(this.draft.manifest);
    const ask = async (): Promise<number | undefined> =>
      head.isStateless ? timeUpTo(feed, sequence) : (await readState(feed, sequence))?.time;
    const time = sequence === head.sequence ? head.time : sequence < 0 ? undefined : await ask().catch(() => undefined);
    // Otherwise an earlier time means that the feed's clock was ahead, and has been corrected.
    const mayGoBack = !head.isStateless && !hasJustStarted({ ...this.position, timestamp: known }, this.before);
    const earliest = mayGoBack ? neededFrom(this.before, this.before.source.timestamp) : known;
    const isUsable = time !== undefined && [known, earliest].some((limit) => !limit || time > Date.parse(limit));
    return isUsable ? formatIsoTime(time) : known;
  }
}

export function hasReached(dataset: Manifest, time = Infinity): boolean {
  const reached = Date.parse(dataTimeOf(dataset) ?? "");
  return reached >= time && !isInFuture(reached, Date.now());
}
