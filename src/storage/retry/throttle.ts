// Limits how many requests one server gets at a time, and lowers that limit when the server asks us to slow down.
import { setTimeout as sleep } from "node:timers/promises";
import { TransientError } from "./backoff.js";

/** The longest pause for all requests. A request with a longer Retry-After waits on its own, or fails the run. */
const MAX_PAUSE_MILLIS = 30_000;

export class Throttle {
  private limit: number;
  private active = 0;
  private pausedUntil = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(
    private readonly most: number,
    private readonly signal?: AbortSignal,
  ) {
    this.limit = most;
  }

  /** Requests start in the order of their calls. */
  async run<Result>(request: () => Promise<Result>): Promise<Result> {
    await new Promise<void>((start) => {
      this.waiting.push(start);
      this.startWaiting();
    });
    try {
      const pause = this.pausedUntil - performance.now();
      if (pause > 0) await sleep(pause, undefined, { signal: this.signal }).catch(() => {});
      this.signal?.throwIfAborted();
      const result = await request();
      // As in TCP, the limit grows by one after each `limit` responses, and is halved when the server asks us to slow
      // down.
      this.limit = Math.min(this.most, this.limit + 1 / this.limit);
      return result;
    } catch (error) {
      if (error instanceof TransientError && error.asksToSlowDown) {
        this.limit = Math.max(1, this.limit / 2);
        const until = performance.now() + Math.min(MAX_PAUSE_MILLIS, error.retryAfterMillis);
        this.pausedUntil = Math.max(this.pausedUntil, until);
      }
      throw error;
    } finally {
      this.active--;
      this.startWaiting();
    }
  }

  private startWaiting(): void {
    while (this.waiting.length > 0 && this.active + 1 <= this.limit) {
      this.active++;
      this.waiting.shift()?.();
    }
  }
}
