// The rules for retries.
import { setTimeout as sleep } from "node:timers/promises";
import { failure, OsmChangesetsError } from "../../base/errors.js";
import { plural } from "../../base/text.js";
import type { SourceOptions } from "../source.js";

const DEFAULT_RETRIES = 5;
const FIRST_PAUSE_MILLIS = 250;
const MAX_PAUSE_MILLIS = 30_000;
/** If a server asks for a longer wait, the run fails and leaves the work to the next scheduled run. */
const MAX_RETRY_AFTER_MILLIS = 300_000;
/** How long an outage may last. This is enough for a router or a server to restart. */
const MAX_OUTAGE_MILLIS = 600_000;
/** An attempt of several requests reuses its own connection, so a server could drop that one every time. */
const MAX_STALE_CONNECTIONS = 16;

/** A temporary error, after which a retry may succeed. */
export class TransientError extends Error {
  constructor(
    message: string,
    readonly retryAfterMillis = 0,
    /** Whether the server answered 429 or 503. */
    readonly asksToSlowDown = false,
  ) {
    super(message);
  }
}

/** A request was sent on a kept connection that the server had closed. That does not count as an attempt. */
export class StaleConnection extends TransientError {
  constructor() {
    super("the connection was dropped");
  }
}

/** Counts failures in a row, and waits longer after each. */
export class Backoff {
  private failures = 0;
  private failingSince = 0;
  private staleConnections = 0;
  private readonly cancelled = new AbortController();

  /** @param hasWorkToLose if it returns true, retries continue through a long outage, unless `retries` was set */
  constructor(
    private readonly label: string,
    private readonly options: SourceOptions,
    private readonly hasWorkToLose = (): boolean => false,
  ) {}

  reset(): void {
    this.failures = this.staleConnections = 0;
  }

  /** Ends the current pause and prevents further attempts, when the result is no longer needed. */
  readonly cancel = (): void => this.cancelled.abort();

  /** Waits if `error` is worth a retry, and throws otherwise. */
  async after(error: unknown): Promise<void> {
    if (!(error instanceof TransientError)) throw error;
    if (error instanceof StaleConnection && this.staleConnections++ < MAX_STALE_CONNECTIONS) return;
    if (this.failures++ === 0) this.failingSince = performance.now();
    if (!this.allowsRetry(error)) {
      const problem = `${error.message} (${plural(this.failures, "attempt")})`;
      throw new OsmChangesetsError(
        { code: "unavailable", file: this.label, problem, advice: "Try again later." },
        { cause: error },
      );
    }
    const pause = Math.min(MAX_PAUSE_MILLIS, FIRST_PAUSE_MILLIS * 2 ** (this.failures - 1));
    await this.wait(Math.max(pause, error.retryAfterMillis));
  }

  async retry<Result>(attempt: () => Promise<Result>): Promise<Result> {
    while (true) {
      try {
        return await attempt();
      } catch (error) {
        await this.after(error);
      }
    }
  }

  private async wait(millis: number): Promise<void> {
    const { signal } = this.options;
    signal?.throwIfAborted();
    signal?.addEventListener("abort", this.cancel);
    await sleep(millis, undefined, { signal: this.cancelled.signal }).catch(() => {});
    signal?.removeEventListener("abort", this.cancel);
    signal?.throwIfAborted();
    if (this.cancelled.signal.aborted) throw failure("failed", `${this.label} was closed while it was being read`);
  }

  private allowsRetry({ retryAfterMillis }: TransientError): boolean {
    const { retries = DEFAULT_RETRIES } = this.options;
    if (this.failures <= retries && retryAfterMillis <= MAX_RETRY_AFTER_MILLIS) return true;
    const waitsForOutage = this.options.retries === undefined && this.hasWorkToLose();
    return waitsForOutage && performance.now() + retryAfterMillis - this.failingSince <= MAX_OUTAGE_MILLIS;
  }
}
