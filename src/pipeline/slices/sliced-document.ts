// Reads one document in parallel: each worker guesses its start, and the main thread confirms the guess by position.
//
// Every slice is given to a worker without waiting for earlier slices. The worker guesses where its first record is.
// Results are taken in order, and one counts only if it starts exactly where the one before ended; otherwise that slice
// is read again from there. So by induction the records are those that one reader would find, front to back, and
// neither the number of threads nor a false start tag in a comment or in compressed data can change them.
import { amend, type ErrorDetails, failure, inFile } from "../../base/errors.js";
import { formatCount } from "../../base/text.js";
import type { PageBuffer } from "../../base/window.js";
import { type Frame, StreamChecker } from "../../formats/bzip2/blocks.js";
import { emptyTally, type Place } from "../../formats/text/reading.js";
import {
  type InputResult,
  isSamePosition,
  type Job,
  type JobResult,
  type Origin,
  type Position,
  type SliceJob,
  type SliceResult,
} from "./protocol.js";

/** About 65,000 changesets, which make a row group that is quick both to write and to query. */
export const SLICE_BYTES = { bzip2: 3 * 1024 * 1024, plain: 24 * 1024 * 1024 };
/** Enough to finish an ordinary record: for bzip2, the block that crosses the cut and the two after it. */
const FIRST_LOOKAHEAD = { bzip2: 384 * 1024, plain: 64 * 1024 };
const MAX_LOOKAHEAD = 64 * 1024 * 1024;

export type RunJob<Output> = (job: Job) => Promise<JobResult<Output>>;

/** The results of a job that has been started. Call it after the results of all earlier jobs have been taken. */
export type PendingResults<Output> = () => AsyncGenerator<InputResult<Output>>;

export interface SlicedDocumentOptions<Output> {
  origin: Origin;
  form: SliceJob["form"];
  buffer: PageBuffer;
  run: RunJob<Output>;
  /** Where in the tree the records are expected. */
  guess: Place;
  /** Takes the bzip2 frames that were read, in order. Without it, their checksums are verified here. */
  onFrames?(frames: Frame[]): void;
  sliceBytes?: number;
  /** The bytes whose records are wanted. */
  range: { start: number; end: number };
  /** The size of the whole input. A range needs it to be cut as the whole input would be. */
  inputBytes?: number;
  /** The true position of the range's first item. Without it, the first guess is accepted. */
  from?: Position;
  /** For a range that does not include the root's start tag. */
  rootAttributes?: Record<string, string>;
}

export class SlicedDocument<Output> {
  /** Where reading began, and where it has got to: null at the document's end. Unset until an anchor is found. */
  start?: Position;
  position?: Position | null;
  private readonly total = emptyTally();
  private readonly checker = new StreamChecker();
  private readonly sliceBytes: number;
  private readonly firstLookahead: number;

  constructor(private readonly options: SlicedDocumentOptions<Output>) {
    this.start = this.position = options.from;
    this.total.rootAttributes = options.rootAttributes;
    this.sliceBytes = options.sliceBytes ?? SLICE_BYTES[options.form];
    this.firstLookahead = Math.min(FIRST_LOOKAHEAD[options.form], this.sliceBytes);
  }

  async *startSlices(): AsyncGenerator<PendingResults<Output>> {
    const { range, from, guess } = this.options;
    for (let start = range.start, end = start, isLast = false; !isLast; start = end) {
      end = await this.endOfSlice(start);
      const job = await this.prepare(start, end, start === range.start && from ? from : { guess });
      // An error that follows a guess proves nothing. If it is real, it occurs again when the slice is read from its
      // confirmed start.
      const result = this.options.run(job).catch(() => undefined);
      isLast = end === range.end || (job.window.isFinal && job.window.end <= end);
      const isFinalSlice = isLast;
      yield () => this.settle(job, result, isFinalSlice);
    }
  }

  /** The input's last slices are smaller, so that the workers finish at about the same time. */
  private async endOfSlice(start: number): Promise<number> {
    const { range, buffer, inputBytes } = this.options;
    const horizon = start + 2 * this.sliceBytes;
    const isNearEnd = inputBytes === undefined ? (await buffer.window(start, horizon)).isFinal : inputBytes <= horizon;
    return Math.min(start + Math.ceil(this.sliceBytes / (isNearEnd ? 2 : 1)), range.end);
  }

  private async prepare(start: number, end: number, from: SliceJob["from"], lookahead?: number): Promise<SliceJob> {
    const { origin, form, buffer } = this.options;
    const windowEnd = end + (lookahead ?? this.firstLookahead);
    return { kind: "slice", origin, form, start, end, from, window: await buffer.window(start, windowEnd) };
  }

  private async *settle(
    job: SliceJob,
    early: Promise<JobResult<Output> | undefined>,
    isLast: boolean,
  ): AsyncGenerator<InputResult<Output>> {
    try {
      const guessed = await early;
      if (this.position === undefined) {
        const first = guessed?.kind === "slice" ? guessed : await this.readWhole(job, job.from);
        this.start = first?.start;
        if (first) yield this.accept(first);
      } else if (guessed?.kind === "slice" && this.position && isSamePosition(guessed.start, this.position)) {
        yield this.accept(guessed);
      }
      const isInputOver = job.window.isFinal && job.window.end <= job.end;
      while (this.position && (isInputOver || this.position.bit < job.end * 8)) {
        const result = await this.readWhole(job, this.position);
        if (result) yield this.accept(result);
      }
    } catch (error) {
      throw inFile(error, this.options.origin.label);
    }
    this.options.buffer.release(job.end);
    if (isLast) yield { rejections: [], documents: [{ ...this.total, origin: this.options.origin }] };
  }

  /** Reads a slice with as long a window as its last record needs. */
  private async readWhole({ start, end }: SliceJob, from: SliceJob["from"]): Promise<SliceResult<Output> | undefined> {
    for (let lookahead = this.firstLookahead; lookahead <= MAX_LOOKAHEAD * 4; lookahead *= 4) {
      const job = await this.prepare(start, end, from, lookahead);
      const result = await this.options.run(job).catch((error) => {
        throw amend(error, (details) => {
          const place = this.rebased(details);
          if (details.offset === undefined || place.offset !== undefined) return place;
          const stretch = `bytes ${formatCount(start)} to ${formatCount(end)} of the file`;
          return { ...place, problem: `${details.problem}, in a record that starts within ${stretch}` };
        });
      });
      if (result.kind !== "window-too-short") return result.kind === "slice" ? result : undefined;
    }
    throw failure("input", "the compressed data contains more than 64 MiB without a whole record");
  }

  private accept({ end, frames, tally, output }: SliceResult<Output>): InputResult<Output> {
    const { total, options } = this;
    if (options.onFrames) options.onFrames(frames);
    else this.checker.check(frames);
    const rejections = tally.rejections.map((each) => ({ ...each, ...this.rebased(each), file: options.origin.label }));
    total.rootAttributes ??= tally.rootAttributes;
    total.records += tally.records;
    total.lines += tally.lines;
    total.bytes += tally.bytes;
    for (const path of tally.paths) total.paths.add(path);
    this.position = end;
    return { output, rejections, documents: [] };
  }

  /**
   * Converts a worker's position, which counts from its own start, to a position in the document. If the range starts
   * later in the input, the line is unknown, and the byte offset is known only for plain text.
   */
  private rebased({ line, offset }: ErrorDetails): Pick<ErrorDetails, "line" | "offset"> {
    const { start, total, options } = this;
    if (line === undefined || offset === undefined) return { line: undefined, offset: undefined };
    if (options.range.start === 0) return { line: line + total.lines, offset: offset + total.bytes };
    const isKnown = start !== undefined && options.form === "plain";
    return { line: undefined, offset: isKnown ? start.bit / 8 + total.bytes + offset : undefined };
  }
}
