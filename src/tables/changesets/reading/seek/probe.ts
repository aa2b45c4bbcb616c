// Reads a few changesets at any place in a file, on this thread, to learn when they were created.
import { amend, hasCode } from "../../../../base/errors.js";
import { formatCount } from "../../../../base/text.js";
import { PageBuffer } from "../../../../base/window.js";
import type { ProgressMeter } from "../../../../pipeline/progress.js";
import { doJob } from "../../../../pipeline/slices/job.js";
import { originOf } from "../../../../pipeline/slices/parallel.js";
import {
  DOCUMENT_START,
  type Position,
  type SliceJob,
  type SliceResult,
} from "../../../../pipeline/slices/protocol.js";
import { readInSteps } from "../../../../storage/ranges.js";
import type { Source } from "../../../../storage/source.js";
import { ChangesetCollector } from "../collector.js";
import { IN_ROOT } from "../document-kind.js";
import { ChangesetScanner } from "../scanner.js";
import { Obstacle } from "./obstacle.js";
import { creationTimes, EMPTY_SPAN, spanOf, type TimeSpan } from "./order.js";

/** For bzip2, enough to get to the start of the next block and on to its end. */
const FIRST_PROBE_BYTES = { bzip2: 256 * 1024, plain: 64 * 1024 };
const MAX_PROBE_BYTES = 4 * 1024 * 1024;

export interface Probe {
  /** The creation times of consecutive changesets. It is empty if no changeset follows in the file. */
  times: number[];
  span: TimeSpan;
  /** Where a reader of the slice that starts at the same byte would begin. */
  start?: Position;
  /** The position after the last changeset that was read. Absent at the end of the document. */
  end?: Position;
  rootAttributes?: Record<string, string>;
}

let scanner: ChangesetScanner | undefined;

export class Prober {
  readonly size: number;
  /** How many probes may run at a time. */
  readonly concurrency: number;
  private readonly firstBytes: number;

  constructor(
    private readonly source: Source,
    readonly form: SliceJob["form"],
    readonly sliceBytes: number,
    private readonly meter: ProgressMeter,
  ) {
    this.size = source.size ?? 0;
    this.concurrency = source.connections ?? 2;
    this.firstBytes = Math.min(FIRST_PROBE_BYTES[form], sliceBytes);
  }

  /** The first changesets from the byte `start` on. */
  async readAt(start: number): Promise<Probe> {
    const buffer = this.bufferFrom(start, this.firstBytes);
    for (let bytes = this.firstBytes; bytes <= MAX_PROBE_BYTES; bytes = bytes * 2 + this.firstBytes) {
      // One byte less, because the buffer looks past a window to detect whether the file ends there.
      const window = await buffer.window(start, start + bytes - 1);
      try {
        const { result, times } = this.read(window, start, false);
        if (result.kind === "slice" && (times.length > 0 || result.end === null)) return probeOf(result, times);
        if (result.kind === "no-anchor" && window.isFinal) return { times: [], span: EMPTY_SPAN };
      } catch (error) {
        // Either the file is damaged or the guess of the first record was wrong. A full read will show which.
        if (!hasCode(error, "input")) throw error;
        break;
      }
    }
    throw new Obstacle(`no changeset could be read near byte ${formatCount(start)}`);
  }

  /** The last changesets. It fails if the file is truncated. */
  async readEnd(): Promise<Probe> {
    let damage: unknown;
    for (let bytes = this.firstBytes, start = this.size; bytes <= MAX_PROBE_BYTES && start > 0; bytes *= 4) {
      start = Math.max(0, this.size - bytes);
      const window = await this.bufferFrom(start, bytes).window(start, this.size);
      try {
        const { result, times } = this.read(window, start, true);
        if (result.kind === "slice" && result.end === null && times.length > 0) return probeOf(result, times);
      } catch (error) {
        // Retry from an earlier start: real damage causes an error again, but a wrong guess of the first record does
        // not.
        if (!hasCode(error, "input")) throw error;
        damage = start === 0 ? error : amend(error, () => ({ line: undefined, offset: undefined }));
      }
    }
    throw damage ?? new Obstacle("no changeset could be read near the end");
  }

  private bufferFrom(start: number, firstStep: number): PageBuffer {
    return new PageBuffer(this.meter.count(readInSteps(this.source, start, firstStep)), start);
  }

  private read(window: SliceJob["window"], start: number, readsToEnd: boolean) {
    scanner ??= new ChangesetScanner();
    const batches: number[][] = [];
    const collector: ChangesetCollector<unknown> = new ChangesetCollector({
      scanner,
      // An invalid record matters only if it is in the part that is read afterwards.
      skipsInvalid: true,
      shape: (records) => batches.push(creationTimes(records)),
      isEnough() {
        collector.take();
        return !readsToEnd && batches.length > 0;
      },
    });
    const from = start === 0 ? DOCUMENT_START : { guess: IN_ROOT };
    const origin = originOf(this.source);
    const result = doJob({ kind: "slice", origin, form: this.form, window, start, end: window.end, from }, collector);
    return { result, times: batches.flat() };
  }
}

function probeOf({ start, end, tally }: SliceResult<unknown>, times: number[]): Probe {
  return { times, span: spanOf(times), start, end: end ?? undefined, rootAttributes: tally.rootAttributes };
}
