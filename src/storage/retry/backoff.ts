// The rules for retries.
import { setTimeout as sleep } from "node:timers/promises";
import { OsmChangesetsError } from "../../base/errors.js";
import { plural } from "../../base/text.js";
import type { SourceOptions } from "../source.js";

const DEFAULT_RETRIES = 5;
const FIRST_PAUSE_MILLIS = 250;
const MAX_PAUSE_MILLIS = 30_000;
/** If a server asks for a longer wait, the run fails and leaves the work to the next scheduled run. */
const MAX_RETRY_AFTER_MILLIS = 300_000;
/** How long an outage may last. This is enough for a router or a server to restart. */
const MAX_OUTAGE_MILLIS = 600_000;
/** In a row. Without a limit, a server that drops every reused connection could keep a run busy for ever. */
const MAX_UNCOUNTED_FAILURES = 16;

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

/** A failure that says nothing about the server's health. It is retried at once, and does not count as an attempt. */
export class UncountedFailure extends TransientError {}

/** Counts failures in a row, and waits longer after each. */
export class Backoff {
  private failures = 0;
  private failingSince = 0;
  private uncounted = 0;

  /** @param hasWorkToLose if it returns true, retries continue through a long outage, unless `retries` was set */
  constructor(
    private readonly label: string,
    private readonly options: SourceOptions,
    private readonly hasWorkToLose = (): boolean => false,
  ) {}

  reset(): void {
    this.failures = this.uncounted = 0;
  }

  /** Waits if `error` is worth a retry, and throws otherwise. */
  async after(error: unknown): Promise<void> {
    if (!(error instanceof TransientError)) throw error;
    if (error instanceof UncountedFailure && this.uncounted++ < MAX_UNCOUNTED_FAILURES) return;
    if (await this.pause(error.retryAfterMillis)) return;
    const problem = `${error.message} (${plural(this.failures, "attempt")})`;
    throw new OsmChangesetsError(
      { code: "unavailable", file: this.label, problem, advice: "Try again later." },
      { cause: error },
    );
  }

  /** Counts a failure, and waits for the next attempt. Returns false if no attempt is left. */
  async pause(retryAfterMillis = 0): Promise<boolean> {
    if (this.failures++ === 0) this.failingSince = performance.now();
    if (!this.allowsRetry(retryAfterMillis)) return false;
    const { signal } = this.options;
    const millis = Math.min(MAX_PAUSE_MILLIS, FIRST_PAUSE_MILLIS * 2 ** (this.failures - 1));
    await sleep(Math.max(millis, retryAfterMillis), undefined, { signal }).catch(() => {});
    signal?.throwIfAborted();
    return true;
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

  private allowsRetry(retryAfterMillis: number): boolean {
    const { retries = DEFAULT_RETRIES } = this.options;
    if (this.failures <= retries && retryAfterMillis <= MAX_RETRY_AFTER_MILLIS) return true;
    const waitsForOutage = this.options.retries === undefined && this.hasWorkToLose();
    return waitsForOutage && performance.now() + retryAfterMillis - this.failingSince <= MAX_OUTAGE_MILLIS;
  }
}
