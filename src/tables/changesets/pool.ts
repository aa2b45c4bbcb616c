import { bundledWorker, startEarly, WorkerPool } from "../../base/pool.js";
import type { tasks } from "./worker.js";

export type ChangesetPool = WorkerPool<typeof tasks>;

const WORKER = bundledWorker("changesets");

export function startWorkerEarly(): void {
  startEarly(WORKER);
}

export function createPool(threads: number, signal?: AbortSignal): ChangesetPool {
  return new WorkerPool(WORKER, threads, signal);
}
