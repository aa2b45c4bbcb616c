import { availableParallelism, totalmem } from "node:os";
import { cgroupLimits, tightest } from "./cgroup.js";

/** The peak memory of one thread, including the main thread. */
const THREAD_BYTES = 130e6;

/** A worker for each core, as far as a container's CPU quota and the memory allow. */
export function defaultThreads({ cpus, bytes } = cgroupLimits(), cores = availableParallelism()): number {
  const memory = tightest([bytes, totalmem(), process.constrainedMemory() ?? 0]);
  return Math.max(1, Math.min(cores, Math.ceil(cpus), Math.floor(memory / THREAD_BYTES) - 1));
}
