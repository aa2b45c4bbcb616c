import { parentPort, Worker } from "node:worker_threads";
import { ADDRESS_LIMIT, workersWithinAddressLimit } from "./address-space.js";
import { type ErrorDetails, failure, messageOf, OsmChangesetsError } from "./errors.js";

/** The functions that a worker module serves. Jobs and results are plain data. */
export type Tasks = Record<string, (job: never) => unknown>;

type Request = { task: string; job: unknown };
type Reply = { result: unknown } | { details: ErrorDetails } | { crash: unknown };

interface Call extends Request {
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** A worker has few short-lived objects, so a large young generation would only raise its peak memory. */
const WORKER_LIMITS = { maxYoungGenerationSizeMb: 16, ...(ADDRESS_LIMIT < Infinity && { codeRangeSizeMb: 64 }) };

/** Workers that were started before their pool, by their module. */
const early = new Map<string, Worker>();

function startWorker(module: URL): Worker {
  // Flags such as --input-type belong to the program that called us, and would break a worker.
  return new Worker(module, { resourceLimits: WORKER_LIMITS, execArgv: [] });
}

/** Starts the first worker of a pool while this thread is still loading the code that will create the pool. */
export function startEarly(module: URL): void {
  if (workersWithinAddressLimit() < 2) return;
  const worker = startWorker(module);
  // If this worker fails, the pool starts another, which fails in the same way and is reported.
  worker.on("error", () => early.delete(module.href)).unref();
  early.set(module.href, worker);
}

/** Worker threads, started as they are needed. If one dies, every call fails. */
export class WorkerPool<Served extends Tasks> {
  readonly size: number;
  private readonly workers = new Map<Worker, Call | undefined>();
  private readonly waiting: Call[] = [];
  private stopped?: { reason: unknown };
  private readonly onAbort = (): void => this.stop(this.signal?.reason);

  constructor(
    private readonly module: URL,
    threads: number,
    private readonly signal?: AbortSignal,
  ) {
    this.size = Math.min(threads, workersWithinAddressLimit());
    signal?.throwIfAborted();
    signal?.addEventListener("abort", this.onAbort);
  }

  /** The promise may be left unawaited: when one job fails, the caller does not wait for the others. */
  run<Task extends keyof Served & string>(
    task: Task,
    job: Parameters<Served[Task]>[0],
  ): Promise<Awaited<ReturnType<Served[Task]>>> {
    const result = new Promise((resolve, reject) => {
      if (this.stopped) return reject(this.stopped.reason);
      this.waiting.push({ task, job, resolve, reject });
      this.dispatch();
    });
    result.catch(() => {});
    return result as Promise<Awaited<ReturnType<Served[Task]>>>;
  }

  /** Starts workers ahead of their jobs, so that they load while the input is opened. */
  warm(count: number): void {
    while (this.workers.size < Math.min(count, this.size)) this.start();
  }

  async close(): Promise<void> {
    this.signal?.removeEventListener("abort", this.onAbort);
    this.stop(failure("failed", "the worker threads were stopped"));
    await Promise.all([...this.workers.keys()].map((worker) => worker.terminate()));
  }

  private dispatch(): void {
    while (this.waiting.length > 0) {
      const idle = [...this.workers].find(([, call]) => !call)?.[0];
      const worker = idle ?? (this.workers.size < this.size ? this.start() : undefined);
      const call = worker && this.waiting.shift();
      if (!call) return;
      this.workers.set(worker, call);
      worker.postMessage({ task: call.task, job: call.job } satisfies Request);
    }
  }

  private start(): Worker {
    const worker = early.get(this.module.href) ?? startWorker(this.module);
    early.delete(this.module.href);
    worker.ref();
    worker.on("message", (reply: Reply) => {
      const call = this.workers.get(worker);
      if ("result" in reply) call?.resolve(reply.result);
      else call?.reject("details" in reply ? new OsmChangesetsError(reply.details) : crashed(reply.crash));
      this.workers.set(worker, undefined);
      this.dispatch();
    });
    worker.on("error", (error) => this.stop(crashed(error)));
    worker.on("exit", (code) => this.stop(crashed(`it exited with code ${code}`)));
    this.workers.set(worker, undefined);
    return worker;
  }

  private stop(reason: unknown): void {
    this.stopped ??= { reason };
    for (const call of [...this.workers.values(), ...this.waiting.splice(0)]) call?.reject(this.stopped.reason);
  }
}

function crashed(cause: unknown): OsmChangesetsError {
  const problem = `a worker thread crashed: ${messageOf(cause)}`;
  const advice = "If memory is short, try fewer --threads. Otherwise run again with --debug and report the problem.";
  return new OsmChangesetsError({ code: "failed", problem, advice, mayLackMemory: true }, { cause });
}

/** The body of a worker module. A result's large buffers are moved, not copied, so a task must not keep them. */
export function serveTasks<Served extends Tasks>(tasks: Served): Served {
  parentPort?.on("message", async ({ task, job }: Request) => {
    let reply: Reply;
    try {
      reply = { result: await tasks[task](job as never) };
    } catch (error) {
      reply = error instanceof OsmChangesetsError ? { details: error.details } : { crash: error };
    }
    parentPort?.postMessage(reply, [...largeBuffersIn(reply, new Set())]);
  });
  return tasks;
}

function largeBuffersIn(value: unknown, found: Set<ArrayBuffer>): Set<ArrayBuffer> {
  if (ArrayBuffer.isView(value)) {
    // Small buffers may be slices of the pool that all Buffers share.
    if (value.buffer instanceof ArrayBuffer && value.byteLength > 64 * 1024) found.add(value.buffer);
  } else if (typeof value === "object" && value !== null) {
    for (const inner of Object.values(value)) largeBuffersIn(inner, found);
  }
  return found;
}

/**
 * Yields `items` in order, but takes up to `count` of them early, so that any work that the iterator starts runs ahead.
 */
export async function* readAhead<Item>(
  items: AsyncIterable<Item> | Iterable<Item>,
  count: number,
): AsyncGenerator<Item> {
  const queue: Item[] = [];
  for await (const item of items) {
    if (queue.push(item) >= count) yield queue.shift() as Item;
  }
  yield* queue;
}

/** Runs up to `count` calls concurrently, and yields their results in the order of `items`. */
export async function* mapAhead<Item, Result>(
  items: AsyncIterable<Item> | Iterable<Item>,
  count: number,
  start: (item: Item) => Promise<Result>,
): AsyncGenerator<Result> {
  async function* started(): AsyncGenerator<{ result: Promise<Result> }> {
    for await (const item of items) {
      const result = start(item);
      result.catch(() => {});
      yield { result };
    }
  }
  for await (const { result } of readAhead(started(), count)) yield result;
}
