// Counts a site's diffs into a draft, and commits as it goes.
//
// Counts are added, so a file must never be applied twice. A file's rows are taken only once all of it has been read,
// and each commit has the rows and the position together.
import type { Chunks } from "../../base/chunks.js";
import { failure, OsmChangesetsError, withAdvice } from "../../base/errors.js";
import { mapAhead } from "../../base/pool.js";
import { formatBytes, listSome, plural } from "../../base/text.js";
import { DAY_MILLIS, formatIsoTime } from "../../base/time.js";
import type { Draft } from "../../dataset/commit/draft.js";
import { describeGap, withoutRange, withRange } from "../../dataset/gaps.js";
import { dataTimeOf, type Gap, idRangeOfEntry } from "../../dataset/manifest.js";
import { type DiffPosition, planSteps, type Step } from "../../feed/diff-plan.js";
import { locatePosition } from "../../feed/diff-position.js";
import { type Diff, type DiffFeed, type DiffSite, MAX_MISSING_FILES } from "../../feed/diffs.js";
import { DOWNLOADS, pathOf } from "../../feed/feed.js";
import { type BadFile, fetchFile, ownError, SETTLED_FILES, sequencesFrom, streamFile } from "../../feed/files.js";
import { asJson } from "../../pipeline/run.js";
import { creditOf } from "../../tables/changesets/writing/attribution.js";
import type { Period } from "../../tables/edits/counter.js";
import { type CountedFile, DiffReader } from "../../tables/edits/read.js";
import { addRows, type Rows, timesOf } from "../../tables/edits/table.js";
import { writeChecked } from "../update/apply.js";
import { type EditsOptions, type FollowSettings, periodOf, storedOptions } from "./options.js";
import { MAX_PENDING_ROWS, StoredEdits } from "./stored-edits.js";

const BATCH_FILES = 500;
const PLANET_BYTES_PER_DAY = 140e6;

export class DiffCatchUp {
  applied = 0;
  readonly warnings: string[] = [];
  private readonly reader: DiffReader;
  private readonly startedAt = performance.now();
  private total = 0;
  // What has been read and not yet committed.
  private readonly pending: Rows = new Map();
  private pendingFiles = 0;
  private position?: Diff;
  private firstSequence?: number;
  private gaps: Gap[];
  private credit?: string;

  constructor(
    private readonly draft: Draft,
    private readonly site: DiffSite,
    private readonly table: EditsOptions,
    private readonly options: FollowSettings,
  ) {
    this.reader = new DiffReader(table.keys);
    this.gaps = draft.manifest.replication?.gaps ?? [];
    this.firstSequence = draft.manifest.replication?.firstSequence;
  }

  /** Reads up to the head, or to the first file that is stamped later than `end`. */
  async run(end: number): Promise<void> {
    const oldGaps = this.gaps;
    const { replication } = this.draft.manifest;
    this.position = replication && (await locatePosition(this.site, replication));
    await this.countDropped();
    for (let isFirst = true; ; isFirst = false) {
      const start = this.start();
      const { steps, warning } = await planSteps(this.site, start, end);
      if (warning && isFirst) this.warnings.push(warning);
      this.total = steps.reduce((sum, { first, last }) => sum + last - first + 1, this.applied);
      const days = (Math.min(end, this.site.finest.head.time) - start.time) / DAY_MILLIS;
      const size = `about ${formatBytes(days * PLANET_BYTES_PER_DAY)} if they are as large as the planet's`;
      if (isFirst && days >= 1 && this.total > 0)
        this.options.onNotice?.(`Reading ${plural(this.total, "diff")}, ${size}.`);
      if (await this.readSteps(steps)) break;
    }
    await this.commit();
    const newGaps = oldGaps.reduce(withoutRange, this.gaps).map(describeGap);
    if (newGaps.length > 0) this.warnings.push(`skipped these diffs, and recorded the gap: ${listSome(newGaps)}`);
  }

  private start(): DiffPosition {
    const { position, draft, table } = this;
    // An element at exactly `since` is in a file with that stamp, or in a later one.
    if (!position) return { time: periodOf(table).since - 1 };
    const time = Date.parse(dataTimeOf(draft.manifest) ?? "");
    return { file: position, time, isEstimate: !draft.manifest.replication?.timestamp };
  }

  /** With a later `--until`, the last files are read again for the elements that the earlier one left out. */
  private async countDropped(): Promise<void> {
    const period = { since: periodOf(storedOptions(this.draft.manifest)).until, until: periodOf(this.table).until };
    if (!this.position || period.since >= period.until) return;
    const { source, sequence: last } = this.position;
    const { from, oldest } = await source.boundaryAt(period.since - 1);
    if (oldest || last > source.head.sequence)
      throw failure("unavailable", `${source.feed.location} lacks the diffs around the dataset's --until`);
    for await (const file of this.readFiles({ source, first: from, last }, period)) {
      if (file instanceof OsmChangesetsError) throw file;
      if (this.gaps.some(({ from, to }) => from <= file.sequence && file.sequence <= to)) continue;
      if ("problem" in file) throw failure("unavailable", describeBadFile(source, file), "Try again later.");
      addRows(this.pending, file.rows);
    }
  }

  /** Returns false if a merged file is bad, so that a new plan is needed. */
  private async readSteps(steps: Step[]): Promise<boolean> {
    const { skipMissing, batchFiles = BATCH_FILES, onProgress, signal } = this.options;
    for (const step of steps) {
      const { source } = step;
      const isFinest = source === this.site.finest;
      const hole: BadFile[] = [];
      for await (const file of this.readFiles(step, periodOf(this.table))) {
        signal?.throwIfAborted();
        if (file instanceof OsmChangesetsError) return this.stop(file);
        if ("problem" in file) {
          if (!isFinest && !source.unusable.has(file.sequence)) {
            source.unusable.add(file.sequence);
            this.warnings.push(`${describeBadFile(source, file)}, so finer diffs were used`);
            if (this.pendingFiles > 0) await this.commit();
            return false;
          }
          hole.push(file);
          // The newest file may simply not have arrived, so it is never skipped.
          const maySkip = skipMissing && isFinest && file.sequence < source.head.sequence;
          if (!maySkip || hole.length > MAX_MISSING_FILES) return this.stop(this.stoppedBy(source, hole[0]));
          continue;
        }
        this.skip(source, hole.splice(0));
        this.moveTo(source, file.sequence);
        addRows(this.pending, file.rows);
        this.credit ??= creditOf(file.rootAttributes);
        this.applied++;
        onProgress?.({ done: this.applied, total: this.total, seconds: (performance.now() - this.startedAt) / 1000 });
        const isLarge = source.interval === "day" || this.pending.size >= MAX_PENDING_ROWS;
        if (isLarge || this.pendingFiles >= batchFiles) await this.commit();
      }
      this.skip(source, hole);
    }
    return true;
  }

  /** Small files are fetched ahead. A large one is read as it arrives, and is never in memory whole. */
  private async *readFiles({ source, first, last }: Step, period: Period) {
    const { reader, options } = this;
    const isSmall = await source.hasSmallFiles(first);
    const readBytes = (bytes: Chunks, path: string) => reader.stream(bytes, path, period, options.signal);
    async function read(sequence: number): Promise<(CountedFile & { sequence: number }) | BadFile> {
      if (source.unusable.has(sequence)) return { sequence, problem: "is missing or corrupt" };
      const retries = options.skipMissing && source.head.sequence - sequence > SETTLED_FILES ? 0 : undefined;
      const file = isSmall
        ? await fetchFile(source.feed, sequence, (text, path) => reader.whole(text, path, period), options, retries)
        : await streamFile(source.feed, sequence, readBytes, options);
      return { ...file, sequence };
    }
    const sequences = sequencesFrom(first, last - first + 1);
    yield* mapAhead(sequences, isSmall ? DOWNLOADS : 1, (sequence) => read(sequence).catch(ownError));
  }

  private skip(source: DiffFeed, hole: BadFile[]): void {
    for (const { sequence } of hole) {
      this.gaps = withRange(this.gaps, { from: sequence, to: sequence });
      this.moveTo(source, sequence);
    }
  }

  private moveTo(source: DiffFeed, sequence: number): void {
    if (source !== this.position?.source) this.firstSequence = sequence;
    this.position = { source, sequence };
    this.pendingFiles++;
  }

  private stoppedBy(source: DiffFeed, file: BadFile): OsmChangesetsError {
    const maySkip = source === this.site.finest && file.sequence < source.head.sequence && !this.options.skipMissing;
    const advice = `Try again later${maySkip ? ", or pass --skip-missing to record a gap and continue" : ""}.`;
    return failure("unavailable", describeBadFile(source, file), advice);
  }

  /** Keeps what was read before the error. */
  private async stop(error: OsmChangesetsError): Promise<never> {
    if (this.pendingFiles > 0) await this.commit();
    if (this.applied === 0) throw error;
    throw withAdvice(error, `The dataset is committed up to ${dataTimeOf(this.draft.manifest)}.`);
  }

  private async commit(): Promise<void> {
    const { draft, position, pending, table } = this;
    const { manifest } = draft;
    const isSame = manifest.options.until === table.until && manifest.source.name === this.site.location;
    if (isSame && this.pendingFiles === 0) return draft.commit();

    const stamp = (await position?.source.stateOf(position.sequence).catch(() => undefined))?.time;
    // Stamps can go backwards, so the source's time is the latest of all that have been seen.
    const before = Date.parse(manifest.source.timestamp ?? table.since ?? "");
    const newest = Math.max(before, stamp ?? 0, timesOf(pending).last);
    const stored = new StoredEdits(draft.transaction, table.keys);
    for (const entry of manifest.files) stored.addFile(entry.path, entry.path, idRangeOfEntry(entry));
    await stored.add(pending);
    const fields = {
      source: { ...manifest.source, name: this.site.location, timestamp: position ? formatIsoTime(newest) : null },
      options: asJson(table),
      replication: position && {
        feed: position.source.feed.location,
        interval: position.source.interval,
        firstSequence: this.firstSequence ?? position.sequence,
        sequence: position.sequence,
        timestamp: stamp === undefined ? null : formatIsoTime(stamp),
        gaps: this.gaps,
      },
      attribution: this.credit ?? manifest.attribution,
    };
    await draft.change(fields, await writeChecked(stored, draft));
    await draft.commit();
    this.pendingFiles = 0;
  }
}

function describeBadFile({ feed }: DiffFeed, { sequence, problem }: BadFile): string {
  return `diff ${sequence} of ${feed.location}, ${pathOf(sequence, "osc.gz")}, ${problem}`;
}
