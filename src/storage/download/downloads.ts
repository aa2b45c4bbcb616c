// What the downloads of one run share: the connections, the memory for fetching ahead, and their measured speed.
import { Throttle } from "../retry/throttle.js";
import type { SourceOptions } from "../source.js";

/** For a bucket, or a host that the origin redirects to. */
export const DEFAULT_CONNECTIONS = 8;
/** Each read may add one piece to this. With a read for each connection, the total is at most 96 MB. */
const AHEAD_BYTES = 64e6;
/** After a 429 or 503, the number of connections stays low for this long. */
const CAUTIOUS_MILLIS = 10_000;
/** A piece is overdue if it takes this many times as long as usual, and more than a second. */
const OVERDUE_FACTOR = 3;
const MIN_OVERDUE_MILLIS = 1000;
/** Until a piece has arrived, there is no usual time. */
const FIRST_OVERDUE_MILLIS = 5000;

const runs = new WeakMap<SourceOptions, Downloads>();

export class Downloads {
  /** Bytes received so far. */
  bytes = 0;
  readonly connections: number;
  readonly throttle: Throttle;
  /** The size of a full piece. Each connection has room for two. */
  readonly pieceBytes: number;
  private heldBytes = 0;
  /** Reused, because the garbage collector is slow to free a buffer that has lived for a while. */
  private spare: Buffer[] = [];
  private usualMillis?: number;

  /** The sources of a run share one options object. */
  static of(options: SourceOptions): Downloads {
    const downloads = runs.get(options) ?? new Downloads(options);
    runs.set(options, downloads);
    return downloads;
  }

  private constructor({ connections = DEFAULT_CONNECTIONS, signal }: SourceOptions) {
    this.connections = connections;
    this.throttle = new Throttle(connections, signal, CAUTIOUS_MILLIS);
    this.pieceBytes = Math.floor(AHEAD_BYTES / 2 / Math.max(connections, DEFAULT_CONNECTIONS));
  }

  get hasRoom(): boolean {
    return this.heldBytes + this.pieceBytes <= AHEAD_BYTES;
  }

  get overdueMillis(): number {
    if (this.usualMillis === undefined) return FIRST_OVERDUE_MILLIS;
    return Math.max(MIN_OVERDUE_MILLIS, OVERDUE_FACTOR * this.usualMillis);
  }

  notePieceTime(millis: number): void {
    this.usualMillis = (3 * (this.usualMillis ?? millis) + millis) / 4;
  }

  takeBuffer(size: number): Buffer {
    this.heldBytes += size;
    return (size === this.pieceBytes && this.spare.pop()) || Buffer.allocUnsafeSlow(size);
  }

  /** @param isReusable false if a request may still write to it */
  releaseBuffer(buffer: Buffer, isReusable: boolean): void {
    this.heldBytes -= buffer.length;
    if (this.heldBytes === 0) this.spare = [];
    else if (isReusable && buffer.length === this.pieceBytes) this.spare.push(buffer);
  }
}
