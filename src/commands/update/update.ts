// Brings a dataset up to the head of the replication feed.

import { z } from "zod";
import { failure, withAdvice } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import { mapAhead } from "../../base/pool.js";
import { listSome, plural } from "../../base/text.js";
import { formatIsoTime } from "../../base/time.js";
import { dataTimeOf, type Gap, type Manifest } from "../../dataset/manifest.js";
import { noDataset, openDataset } from "../../dataset/open.js";
import type { MergeCounts } from "../../dataset/sorted-table.js";
import { transact } from "../../dataset/transaction.js";
import type { Summary } from "../../pipeline/api-types.js";
import { readShape, threadsSchema } from "../../pipeline/options.js";
import { summaryOf } from "../../pipeline/run.js";
import { withStore } from "../../storage/open-store.js";
import type { Store } from "../../storage/store.js";
import { addNotes, emptyNotes, warningsFor } from "../../tables/changesets/notes.js";
import { storedOptions } from "../../tables/changesets/options.js";
import { createPool } from "../../tables/changesets/pool.js";
import { commitFiles, type Target } from "./apply.js";
import { DEFAULT_FEED, type Feed, openFeed, pathOf } from "./feed.js";
import { type BadFile, type FeedFile, FeedReader } from "./feed-file.js";
import { findStart } from "./find-start.js";
import { describeGap, withoutRange, withRange } from "./gaps.js";
import { readHead, readState, type State } from "./state.js";

/** As many as OpenStreetMap's usage policy allows. */
const DOWNLOADS = 2;
/** About two days of the feed. Each commit copies the files that it touches, so batches are large. */
const BATCH_FILES = 2000;
const BATCH_BYTES = 48 * 1024 * 1024;

const optionsSchema = z.object({
  ...readShape,
  onProgress: z.custom<(progress: UpdateProgress) => void>().optional(),
  feed: z.string().min(1, "it is empty").optional(),
  fromSequence: z.int("expected a file's number").min(0, "expected a file's number").max(999_999_999).optional(),
  maxFiles: z.int("expected a whole number").min(1, "expected 1 or more").optional(),
  skipMissing: z.boolean().default(false),
  threads: threadsSchema,
  batchFiles: z.int().positive().default(BATCH_FILES),
});

export type UpdateOptions = z.input<typeof optionsSchema>;
type Options = z.output<typeof optionsSchema>;

export interface UpdateProgress {
  done: number;
  total: number;
}

export interface UpdateSummary extends Summary, MergeCounts {
  /** How many of the feed's files this run applied. */
  applied: number;
  /** The dataset's position, and the feed's newest file. */
  sequence: number | null;
  head: number;
  /** The time that the dataset is current to. */
  timestamp: string | null;
  gaps: Gap[];
}

export async function update(folder: string, given: UpdateOptions): Promise<UpdateSummary> {
  const options = parseOptions(optionsSchema, given);
  return withStore(folder, options, (store) => updateStore(store, options));
}

async function updateStore(store: Store, options: Options): Promise<UpdateSummary> {
  const startedAt = performance.now();
  const { table } = await openDataset(store);
  if (table !== "changesets")
    throw failure("dataset", `${store.label} holds ${table}, and only changesets have a feed`);

  // Ends the download that runs ahead, when the run ends early.
  const finished = new AbortController();
  const onAbort = (): void => finished.abort(options.signal?.reason);
  options.signal?.addEventListener("abort", onAbort);
  const pool = createPool(options.threads, options.signal);
  let feed: Feed | undefined;
  try {
    return await transact(
      store,
      { command: "update", foreign: "keep", signal: options.signal },
      async (transaction) => {
        const { current } = transaction;
        if (!current) throw await noDataset(store);
        const target = { transaction, pool, options: storedOptions(current.options) };
        const feedOptions = { ...options, signal: finished.signal };
        feed = await openFeed(options.feed ?? current.replication?.feed ?? DEFAULT_FEED, feedOptions);
        const head = await readHead(feed, feed.location === current.replication?.feed);
        const catchUp = new CatchUp(target, current, feed, head, feedOptions);
        await catchUp.run();
        return catchUp.summary(Math.round(performance.now() - startedAt) / 1000);
      },
    );
  } finally {
    options.signal?.removeEventListener("abort", onAbort);
    finished.abort();
    feed?.close();
    await pool.close();
  }
}

class CatchUp {
  private readonly counts = { applied: 0, added: 0, replaced: 0, removed: 0 };
  private readonly notes = emptyNotes();
  private readonly warnings: string[] = [];
  private readonly before: Manifest;
  private readonly reader: FeedReader;
  // What has been read and not yet committed.
  private pending: FeedFile[] = [];
  private pendingBytes = 0;
  private sequence = -1;
  private firstSequence = 0;
  private gaps: Gap[];

  constructor(
    private readonly target: Target,
    private current: Manifest,
    private readonly feed: Feed,
    private readonly head: State,
    private readonly options: Options,
  ) {
    this.before = current;
    this.reader = new FeedReader(feed, target.options, options);
    this.gaps = current.replication?.gaps ?? [];
  }

  async run(): Promise<void> {
    const { head, options } = this;
    const position = this.current.replication?.sequence;
    const first = options.fromSequence ?? (position === undefined ? await this.findFirst() : position + 1);
    if (first > head.sequence + 1) {
      this.warnings.push(`the feed's newest file is ${head.sequence}, so there is nothing yet from ${first} on`);
      return;
    }
    if (position !== undefined && first > position + 1)
      this.gaps = withRange(this.gaps, { from: position + 1, to: first - 1 });
    if (position === undefined && options.fromSequence !== undefined) await this.warnOfLateStart(first);
    this.firstSequence = this.current.replication?.firstSequence ?? first;
    this.sequence = Math.max(position ?? -1, first - 1);
    const total = Math.min(head.sequence - first + 1, options.maxFiles ?? Infinity);
    if (total > 0) this.target.pool.warm(2);

    const stop = await this.readFiles(first, total);
    // A start that leads nowhere, such as a mistyped number, must not become the position.
    if (stop && this.sequence < first) throw stop;
    await this.commit();
    if (!stop) return;
    throw withAdvice(stop, `The dataset is committed up to file ${this.sequence}.`);
  }

  private async warnOfLateStart(first: number): Promise<void> {
    const { timestamp } = this.current.source;
    const before = timestamp && first > 0 ? await readState(this.feed, first - 1).catch(() => undefined) : undefined;
    if (!timestamp || !before || before.time <= Date.parse(timestamp)) return;
    this.warnings.push(
      `file ${first} starts at ${formatIsoTime(before.time)}, so what changed from ${timestamp} until then is missing`,
    );
  }

  /** Returns the error that stopped it early, if the feed was at fault. */
  private async readFiles(first: number, total: number): Promise<unknown> {
    const { options, reader } = this;
    const read = (sequence: number): Promise<FeedFile | BadFile | { error: unknown }> =>
      reader.fetch(sequence).catch((error) => ({ error }));
    for await (const file of mapAhead(numbers(first, total), DOWNLOADS, read)) {
      options.signal?.throwIfAborted();
      if ("error" in file) return file.error;
      if ("fault" in file && !options.skipMissing) {
        const problem = `file ${file.sequence} of the feed, ${pathOf(file.sequence, "osm.gz")}, ${file.fault}`;
        return failure("unavailable", problem, "Try again later, or pass --skip-missing to record a gap and go on.");
      }
      this.take(file);
      options.onProgress?.({ done: file.sequence - first + 1, total });
      if (this.pending.length >= options.batchFiles || this.pendingBytes >= BATCH_BYTES) await this.commit();
    }
    return undefined;
  }

  private take(file: FeedFile | BadFile): void {
    const range = { from: file.sequence, to: file.sequence };
    if ("fault" in file) {
      // A file that was applied once is no gap, whatever has become of it since.
      if (file.sequence > this.sequence) this.gaps = withRange(this.gaps, range);
    } else {
      this.gaps = withoutRange(this.gaps, range);
      this.pending.push(file);
      this.pendingBytes += file.text.length;
    }
    this.sequence = Math.max(this.sequence, file.sequence);
  }

  private async commit(): Promise<void> {
    const { current, pending, sequence, gaps, feed, target } = this;
    if (
      pending.length === 0 &&
      current.replication?.sequence === sequence &&
      current.replication.feed === feed.location
    )
      return;
    const rows = this.reader.rowsOf(pending);
    addNotes(this.notes, rows.notes);
    const counts = await commitFiles(target, current, rows, {
      feed: feed.location,
      firstSequence: this.firstSequence,
      sequence,
      timestamp: await this.timeReached(),
      gaps,
    });
    this.counts.applied += pending.length;
    for (const name of ["added", "replaced", "removed"] as const) this.counts[name] += counts[name];
    this.current = target.transaction.current ?? current;
    this.pending = [];
    this.pendingBytes = 0;
  }

  /** The time of the last file, if that can be had and is later than the dataset's. */
  private async timeReached(): Promise<string | null> {
    const known = dataTimeOf(this.current);
    const isHead = this.sequence === this.head.sequence;
    const state =
      isHead || this.sequence < 0 ? this.head : await readState(this.feed, this.sequence).catch(() => undefined);
    return state?.sequence === this.sequence && (!known || state.time > Date.parse(known))
      ? formatIsoTime(state.time)
      : known;
  }

  private async findFirst(): Promise<number> {
    const { timestamp } = this.current.source;
    if (timestamp) return findStart(this.feed, this.head, Date.parse(timestamp));
    const advice = `Name the first file to apply with --from-sequence N. The feed's newest is ${this.head.sequence}.`;
    throw failure(
      "usage",
      "the dataset's input had no timestamp, so there is no telling where in the feed to start",
      advice,
    );
  }

  summary(seconds: number): UpdateSummary {
    const { current, before, counts, gaps } = this;
    const newGaps = (before.replication?.gaps ?? []).reduce(withoutRange, gaps);
    const warnings = [...this.warnings, ...warningsFor(this.notes)];
    if (newGaps.length > 0)
      warnings.push(`passed over these files of the feed, and recorded the gap: ${listSome(newGaps.map(describeGap))}`);
    if (current.skipped > before.skipped)
      warnings.push(`skipped ${plural(current.skipped - before.skipped, "invalid record")}: see _rejected.jsonl`);
    const position = {
      sequence: current.replication?.sequence ?? null,
      head: this.head.sequence,
      timestamp: dataTimeOf(current),
      gaps,
    };
    return { ...summaryOf(current, { seconds }), unchanged: counts.applied === 0, ...counts, ...position, warnings };
  }
}

function* numbers(first: number, count: number): Generator<number> {
  for (let index = 0; index < count; index++) yield first + index;
}
