// Downloads a range over several connections. It is cut into pieces, which are fetched ahead and passed on in order.
//
// A piece has its buffer before its request starts, so a slow reader never holds a connection, and memory is bounded.
// A read may always fetch the piece that it needs next, so reads that share the memory cannot block each other.
import { anySignal } from "../../base/abort.js";
import type { Chunks } from "../../base/chunks.js";
import { UncountedFailure } from "../retry/backoff.js";
import { type RemoteFile, resumed } from "../retry/resume.js";
import type { ByteRange } from "../source.js";
import { Downloads } from "./downloads.js";

/** The first pieces are small, so that the reader starts early and a short range uses every connection. */
const FIRST_PIECE_BYTES = 1e6;
const CHUNK_BYTES = 256 * 1024;
/** After this many new requests for a slow piece, only the timeout applies. */
const MAX_REPLACEMENTS = 3;
const CHECK_MILLIS = 250;

export async function* readInPieces(file: RemoteFile, range: ByteRange, stop?: AbortSignal): Chunks {
  const downloads = Downloads.of(file.options);
  const abandoned = new AbortController();
  const { signal, release } = anySignal(stop, abandoned.signal);
  const pieces: Piece[] = [];
  let next = range.start;
  function fetchAhead(): void {
    while (next < range.end && (pieces.length === 0 || downloads.hasRoom)) {
      const grown = Math.max(FIRST_PIECE_BYTES, Math.floor((next - range.start) / 4));
      const size = Math.min(grown, downloads.pieceBytes, range.end - next);
      pieces.push(new Piece(file, next, downloads.takeBuffer(size), signal));
      next += size;
    }
  }
  // A reader may close the source and leave this generator suspended, so `finally` alone would not free the memory.
  signal.addEventListener("abort", () => {
    for (const { buffer } of pieces.splice(0)) downloads.releaseBuffer(buffer, false);
    release();
  });
  try {
    while (next < range.end || pieces.length > 0) {
      signal.throwIfAborted();
      fetchAhead();
      const [piece] = pieces;
      yield* piece.read();
      signal.throwIfAborted();
      pieces.shift();
      downloads.releaseBuffer(piece.buffer, true);
    }
  } finally {
    if (pieces.length > 0) abandoned.abort();
    release();
  }
}

class Piece {
  private filled = 0;
  private attempts = 0;
  private replacements = 0;
  private onBytes?: () => void;
  private readonly downloads: Downloads;
  private readonly fetched: Promise<void>;

  constructor(
    private readonly file: RemoteFile,
    start: number,
    readonly buffer: Buffer,
    private readonly signal: AbortSignal,
  ) {
    this.downloads = Downloads.of(file.options);
    this.fetched = this.fetch({ start, end: start + buffer.length });
    // The error is thrown when the reader gets to this piece.
    this.fetched.catch(() => {});
  }

  /** Yields copies as the bytes arrive, because the buffer will be reused. */
  async *read(): Chunks {
    for (let at = 0; at < this.buffer.length; ) {
      if (at === this.filled) await Promise.race([this.fetched, new Promise<void>((wake) => (this.onBytes = wake))]);
      const chunk = Buffer.from(this.buffer.subarray(at, Math.min(this.filled, at + CHUNK_BYTES)));
      at += chunk.length;
      yield chunk;
    }
    await this.fetched;
  }

  private async fetch(range: ByteRange): Promise<void> {
    const { signal } = this;
    const request = (rest: ByteRange): Chunks =>
      this.downloads.throttle.stream(() => this.unlessOverdue(rest), { signal, isUrgent: this.attempts++ > 0 });
    for await (const chunk of resumed({ ...this.file, request }, range, signal)) {
      this.buffer.set(chunk, this.filled);
      this.filled += chunk.length;
      this.onBytes?.();
    }
  }

  /** Drops a connection that is much slower than the others. The rest of its range is then requested again. */
  private async *unlessOverdue(rest: ByteRange): Chunks {
    const overdue = new AbortController();
    const { signal, release } = anySignal(this.signal, overdue.signal);
    const startedAt = performance.now();
    // Counted in ticks, so that the time in which this thread was busy or suspended is not blamed on the connection.
    let waited = 0;
    const timer = setInterval(() => {
      waited += CHECK_MILLIS;
      const limit = this.downloads.overdueMillis * 2 ** this.replacements;
      if (this.replacements === MAX_REPLACEMENTS || waited < limit) return;
      this.replacements++;
      overdue.abort(new UncountedFailure("the connection was too slow"));
    }, CHECK_MILLIS);
    try {
      yield* this.file.request(rest, signal);
      this.downloads.notePieceTime(performance.now() - startedAt);
    } finally {
      clearInterval(timer);
      release();
    }
  }
}
