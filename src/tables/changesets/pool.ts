import { WorkerPool } from "../../base/pool.js";
import type { tasks } from "./worker.js";

export type ChangesetPool = WorkerPool<typeof tasks>;

export function createPool(threads: number, signal?: AbortSignal): ChangesetPool {
  return new WorkerPool(new URL("worker.js", import.meta.url), threads, signal);
}
