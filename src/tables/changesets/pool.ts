import { startEarly, WorkerPool } from "../../base/pool.js";
import type { tasks } from "./worker.js";

export type ChangesetPool = WorkerPool<typeof tasks>;

/** The build bundles `worker.ts` and its imports into this file. */
const WORKER = new URL("../../bundle/worker.js", import.meta.url);

export function startWorkerEarly(): void {
  startEarly(WORKER);
}

export function createPool(threads: number, signal?: AbortSignal): ChangesetPool {
  return new WorkerPool(WORKER, threads, signal);
}
