import { anySignal } from "../../base/abort.js";
import type { Chunks } from "../../base/chunks.js";
import { failure } from "../../base/errors.js";

/** The reads of a source that are in progress. Once they are stopped, none may keep the process alive. */
export class Reads {
  private stopping?: AbortController;

  constructor(
    private readonly label: string,
    private readonly signal?: AbortSignal,
  ) {}

  /** Returns the signal for one read, which must release it. */
  start(): ReturnType<typeof anySignal> {
    this.stopping ??= new AbortController();
    return anySignal(this.signal, this.stopping.signal);
  }

  async *run(read: (signal: AbortSignal) => Chunks): Chunks {
    const { signal, release } = this.start();
    try {
      yield* read(signal);
    } finally {
      release();
    }
  }

  /** New reads can start afterwards. */
  stop(): void {
    this.stopping?.abort(failure("failed", `${this.label} was closed while it was being read`));
    this.stopping = undefined;
  }
}
