// Limits how many requests one server gets at a time, and lowers that limit when the server asks us to slow down.
import { setTimeout as sleep } from "node:timers/promises";
import type { Chunks } from "../../base/chunks.js";
import { TransientError, UncountedFailure } from "./backoff.js";

/** The longest pause for all requests. A request with a longer Retry-After waits on its own, or fails the run. */
const MAX_PAUSE_MILLIS = 30_000;

export class Throttle {
  private limit: number;
  private active = 0;
  private pausedUntil = 0;
  private cautiousUntil = 0;
  private readonly waiting: (() => void)[] = [];

  /** @param cautiousMillis how long a lowered limit is kept before it grows again */
  constructor(
    private readonly most: number,
    private readonly signal?: AbortSignal,
    private readonly cautiousMillis = 0,
  ) {
    this.limit = most;
  }

  get allowsSeveral(): boolean {
    return this.limit >= 2;
  }

  /** Requests start in the order of their calls. */
  async run<Result>(request: () => Promise<Result>): Promise<Result> {
    try {
      await this.enter(this.signal);
      const result = await request();
      this.speedUp();
      return result;
    } catch (error) {
      if (asksToSlowDown(error)) this.slowDown(error);
      throw error;
    } finally {
      this.leave();
    }
  }

  /** Like `run`, for a request whose body is passed on as it arrives. An urgent one goes ahead of those that wait. */
  async *stream(request: () => Chunks, { signal = this.signal, isUrgent = false } = {}): Chunks {
    let isOneOfSeveral = false;
    try {
      await this.enter(signal, isUrgent);
      isOneOfSeveral = this.allowsSeveral;
      yield* request();
      this.speedUp();
    } catch (error) {
      if (!asksToSlowDown(error)) throw error;
      this.slowDown(error);
      // Our own number of connections may be the only cause.
      throw isOneOfSeveral && error.retryAfterMillis <= MAX_PAUSE_MILLIS ? new UncountedFailure(error.message) : error;
    } finally {
      this.leave();
    }
  }

  private async enter(signal?: AbortSignal, isUrgent = false): Promise<void> {
    await new Promise<void>((start) => {
      this.waiting[isUrgent ? "unshift" : "push"](start);
      this.startWaiting();
    });
    const pause = this.pausedUntil - performance.now();
    if (pause > 0) await sleep(pause, undefined, { signal }).catch(() => {});
    signal?.throwIfAborted();
  }

  private leave(): void {
    this.active--;
    this.startWaiting();
  }

  /** As in TCP, the limit grows by one after each `limit` responses, and is halved when the server asks for that. */
  private speedUp(): void {
    if (performance.now() >= this.cautiousUntil) this.limit = Math.min(this.most, this.limit + 1 / this.limit);
  }

  private slowDown({ retryAfterMillis }: TransientError): void {
    this.limit = Math.max(1, this.limit / 2);
    this.cautiousUntil = performance.now() + this.cautiousMillis;
    this.pausedUntil = Math.max(this.pausedUntil, performance.now() + Math.min(MAX_PAUSE_MILLIS, retryAfterMillis));
  }

  private startWaiting(): void {
    while (this.waiting.length > 0 && this.active + 1 <= this.limit) {
      this.active++;
      this.waiting.shift()?.();
    }
  }
}

function asksToSlowDown(error: unknown): error is TransientError {
  return error instanceof TransientError && error.asksToSlowDown;
}
