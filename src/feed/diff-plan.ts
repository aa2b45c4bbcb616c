// Chooses the map diffs that continue from a position: daily files for whole days, then hourly ones, then minutely ones.
//
// Each element is in exactly one of the chosen files. A position stands for all the finest files up to one point, and
// every step starts at the point where the last one ended. A merged file is chosen only if the steps before it end
// exactly at its start. Otherwise the finer files are used.
import { failure } from "../base/errors.js";
import { formatIsoTime } from "../base/time.js";
import type { Diff, DiffFeed, DiffSite } from "./diffs.js";
import { paceOf } from "./stateless.js";

/** With fewer minutes than this to read, the coarser feeds are not opened. */
const SHORT_MILLIS = 30 * 60_000;
/** Minutely files vary in length by about this much. */
const SLACK_MILLIS = 6000;

/** The files of one feed from `first` to `last`. */
export interface Step {
  source: DiffFeed;
  first: number;
  last: number;
}

/** The last file that has been read and its stamp, or only a time before which nothing is needed. */
export interface DiffPosition {
  file?: Diff;
  time: number;
  /** Whether `time` is only an estimate of the stamp. Then the place in a finer feed cannot be found. */
  isEstimate?: boolean;
}

/** The plan ends at the head, or with a file that is stamped later than `end`. */
export async function planSteps(
  site: DiffSite,
  start: DiffPosition,
  end: number,
): Promise<{ steps: Step[]; warning?: string }> {
  const { finest } = site;
  const own = start.file?.source;
  if (own !== finest && finest.head.time <= start.time) return { steps: [] };
  const staysInFeed = own === finest ? Math.min(end, finest.head.time) - start.time < SHORT_MILLIS : start.isEstimate;
  const planner = new Planner(own && staysInFeed ? [own] : await site.allFeeds(), start);
  const warning = start.file ? undefined : await planner.checkStart(site.location);
  await planner.plan(end);
  return { steps: planner.steps, warning };
}

class Planner {
  readonly steps: Step[] = [];

  /** @param feeds finest first */
  constructor(
    private readonly feeds: DiffFeed[],
    private at: DiffPosition,
  ) {}

  /** If no feed is known to go back far enough, the plan starts with the oldest file. It may return a warning. */
  async checkStart(location: string): Promise<string | undefined> {
    const starts = [];
    for (const source of this.feeds) {
      const { oldest } = await source.boundaryAt(this.at.time);
      if (!oldest) return undefined;
      const length = source.millis ?? Math.ceil(paceOf(oldest, source.head) / 1000) * 1000;
      starts.push({ source, sequence: oldest.sequence - 1, time: oldest.time - length, oldest });
    }
    const { time, oldest, ...file } = starts.reduce((a, b) => (b.time < a.time ? b : a));
    const isLate = time > this.at.time + SLACK_MILLIS;
    const problem = `the diffs of ${location} go back only to ${formatIsoTime(time)}`;
    // Nothing is missing before a feed's very first file.
    if (isLate && file.sequence > 0) throw failure("input", problem, "Choose a later --since, or other --diffs.");
    this.at = { file, time };
    if (isLate) return problem;
    if (file.source.millis || file.sequence <= 0) return undefined;
    // The average length is a safe guess only in a feed with an even pace.
    const second = await file.source.stateOf(oldest.sequence + 1);
    const isEven = second && Math.abs(paceOf(oldest, second) - (oldest.time - time)) <= SLACK_MILLIS;
    if (isEven) return undefined;
    return `the oldest diff of ${location} is stamped ${formatIsoTime(oldest.time)}, so earlier edits may be missing`;
  }

  async plan(end: number): Promise<void> {
    await this.addMerged(this.feeds.length - 1, end);
    const next = await this.nextFile(this.feeds.length - 1);
    if (!next) return;
    const { source, sequence: first } = next;
    const { head } = source;
    let last = head.time <= end ? head.sequence : Math.max(first, (await source.boundaryAt(end)).to);
    // Later runs know that the end has been passed only from the last file's state, which may be missing or go backwards.
    while (last < head.sequence && ((await source.stateOf(last))?.time ?? end) <= end) last++;
    this.add({ source, first, last: Math.min(last, head.sequence) }, end);
  }

  /** Adds the files of the feed at this level that end by `end`, and those of finer merged feeds around them. */
  private async addMerged(level: number, end: number): Promise<void> {
    if (level === 0) return;
    const source = this.feeds[level];
    const mayFit = Math.min(end, source.head.time) - this.at.time >= (source.millis ?? 0);
    for (const { sequence, start, time } of mayFit ? await source.filesWithin(this.at.time, end) : []) {
      await this.addMerged(level - 1, start);
      if (await this.advanceTo(start, level)) this.add({ source, first: sequence, last: sequence }, time);
    }
    await this.addMerged(level - 1, end);
  }

  /** Adds the files before the first one that is stamped later than `time`. Returns false if that is not possible. */
  private async advanceTo(time: number, coarsestLevel: number): Promise<boolean> {
    if (this.at.file?.source.millis && this.at.time === time) return true;
    const next = await this.nextFile(coarsestLevel);
    if (!next) return false;
    const { source, sequence } = next;
    const { to } = await source.boundaryAt(time);
    if (to < sequence || to > source.head.sequence) return false;
    this.add({ source, first: sequence, last: to - 1 }, time);
    return true;
  }

  /** The file after the position, in the finest feed that still has it. A mirror may keep only recent minutes. */
  private async nextFile(coarsestLevel: number): Promise<Diff | undefined> {
    const { file, time } = this.at;
    for (const source of this.feeds.slice(0, coarsestLevel + 1)) {
      if (source === file?.source) return { source, sequence: file.sequence + 1 };
      const { from, oldest } = await source.boundaryAt(time);
      if (!oldest) return { source, sequence: from };
    }
    return undefined;
  }

  private add(step: Step, time: number): void {
    if (step.first > step.last) return;
    this.steps.push(step);
    this.at = { file: { source: step.source, sequence: step.last }, time };
  }
}
