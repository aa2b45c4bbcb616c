import { startEarly, WorkerPool } from "../../base/pool.js";
import type { tasks } from "./worker.js";

export type ChangesetPool = WorkerPool<typeof tasks>;

const WORKER = new URL("worker.js", import.meta.url);

export function startWorkerEarly(): void {
  startEarly(WORKER);
}

export function createPool(threads: number, signal?: AbortSignal): ChangesetPool {
  return new WorkerPool(WORKER, threads, signal);
}
