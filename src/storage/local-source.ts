import { constants, createReadStream, fstatSync, openSync, readFileSync, type Stats, statSync } from "node:fs";
import { Socket } from "node:net";
import { basename, resolve } from "node:path";
import { addAbortSignal, type Readable } from "node:stream";
import type { Chunks } from "../base/chunks.js";
import { failure, fileFailure, OsmChangesetsError, reasonOf, systemCode } from "../base/errors.js";
import type { ByteRange, Source } from "./source.js";

export const STANDARD_INPUT = "-";
const CHUNK_BYTES = 1024 * 1024;

/** A file, a named pipe or standard input. */
export class LocalSource implements Source {
  readonly label: string;
  readonly name: string;
  readonly size?: number;
  readonly version?: string;
  readonly isSeekable: boolean;
  private stream?: Readable;

  constructor(
    private readonly path: string,
    private readonly stats: Stats | undefined,
    private readonly signal?: AbortSignal,
  ) {
    this.label = path === STANDARD_INPUT ? "standard input" : path;
    this.name = path === STANDARD_INPUT ? "stdin" : basename(path);
    this.isSeekable = stats?.isFile() ?? false;
    if (stats?.isFile()) {
      this.size = stats.size;
      this.version = `${resolve(path)} ${stats.mtimeMs}`;
    }
  }

  async open(): Promise<void> {}

  async *read(range?: ByteRange): Chunks {
    if (range && range.end <= range.start) return;
    try {
      // With thousands of small files, setting up a stream for each costs more than reading them.
      if (!range && this.size !== undefined && this.size < CHUNK_BYTES) {
        this.signal?.throwIfAborted();
        yield readFileSync(this.path);
        return;
      }
      this.stream = this.openStream(range);
      const chunks = this.signal ? addAbortSignal(this.signal, this.stream) : this.stream;
      yield* range ? this.whileUnchanged(chunks) : chunks;
    } catch (error) {
      this.signal?.throwIfAborted();
      throw systemCode(error) ? unreadable(this.label, error) : error;
    }
  }

  close(): void {
    this.stream?.destroy();
  }

  /** Each range opens the file again, and the ranges of two versions must not be mixed. */
  private async *whileUnchanged(chunks: Chunks): Chunks {
    for await (const chunk of chunks) {
      this.expectUnchanged();
      yield chunk;
    }
    this.expectUnchanged();
  }

  private expectUnchanged(): void {
    const { ino, size, mtimeMs } = statSync(this.path);
    if (ino === this.stats?.ino && size === this.stats.size && mtimeMs === this.stats.mtimeMs) return;
    throw fileFailure("unavailable", this.label, "the file changed while it was being read", "Run the command again.");
  }

  private openStream(range?: ByteRange): Readable {
    if (this.path === STANDARD_INPUT) {
      if (process.stdin.isTTY)
        throw failure("usage", "standard input is a terminal", "Pipe data into the command, or pass a file name.");
      if (fstatSync(0).isDirectory()) throw failure("input", "standard input is a folder");
      return process.stdin;
    }
    // A thread that is blocked on an idle pipe would keep the process from exiting.
    if (this.stats?.isFIFO() && process.platform === "linux") {
      // An inherited descriptor is used directly. If it were opened again, it might never report the end of the data.
      const given = /^\/dev\/(?:stdin|fd\/(\d+))$/.exec(this.path);
      const fd = given ? Number(given[1] ?? 0) : openSync(this.path, constants.O_RDONLY | constants.O_NONBLOCK);
      return new Socket({ fd, writable: false });
    }
    return createReadStream(this.path, {
      highWaterMark: CHUNK_BYTES,
      start: range?.start,
      end: range && range.end - 1,
    });
  }
}

export function unreadable(label: string, error: unknown): OsmChangesetsError {
  const problem = `cannot read ${label}: ${reasonOf(error)}`;
  return new OsmChangesetsError({ code: "input", problem, isMissing: systemCode(error) === "ENOENT" });
}
