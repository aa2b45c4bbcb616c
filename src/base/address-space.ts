// How to run within `ulimit -v`, which limits reserved address space and not used memory.
//
// V8 reserves 10 GB for each WebAssembly memory, so that it need not check bounds. Flags turn that off and set a
// smaller maximum, but only as a process starts: see cli/relaunch.ts.
import { availableParallelism } from "node:os";
import { readOrEmpty } from "./cgroup.js";
import { formatBytes } from "./text.js";

const MIB = 1024 * 1024;
const PAGE_BYTES = 65_536;
const GUARDED_MEMORY_BYTES = 10_240 * MIB;
/** The minimum fits the changeset scanner's buffers. The maximum is all that a kernel can address. */
const [MIN_MEMORY_BYTES, MAX_MEMORY_BYTES] = [320 * MIB, 4096 * MIB];
/**
 * The most WebAssembly memories that one thread creates: the kernels for PBF, ORC, Parquet and zstd, and the zstd and
 * Snappy libraries.
 */
const MEMORIES_PER_THREAD = 6;
/** The address space for a thread's heap, code and stack, and for Node itself. */
const [THREAD_BYTES, PROCESS_BYTES] = [400 * MIB, 1024 * MIB];

const NO_GUARDS = "--disable-wasm-trap-handler";
const MAX_PAGES = "--wasm-max-mem-pages=";

/** The limit in bytes, or Infinity. Only Linux enforces such a limit. */
export const ADDRESS_LIMIT = Number(
  /^Max address space +(\d+)/m.exec(readOrEmpty("/proc/self/limits"))?.[1] ?? Infinity,
);

const canDropGuards = (): boolean => process.allowedNodeEnvironmentFlags.has(NO_GUARDS);

/** Whether the limit is too low for one thread on each core. */
export function isAddressSpaceShort(): boolean {
  return workersWithinAddressLimit() <= availableParallelism();
}

/** The Node flags that make room for one thread on each core, or for as many threads as possible. */
export function addressSavingFlags(): string[] {
  if (!canDropGuards()) return [];
  const share = (ADDRESS_LIMIT - PROCESS_BYTES) / (availableParallelism() + 1) - THREAD_BYTES;
  const bytes = Math.min(MAX_MEMORY_BYTES, Math.max(MIN_MEMORY_BYTES, share / MEMORIES_PER_THREAD));
  return [NO_GUARDS, `${MAX_PAGES}${Math.floor(bytes / PAGE_BYTES)}`];
}

function reservedPerThread(): number {
  const pages = process.execArgv.find((flag) => flag.startsWith(MAX_PAGES))?.slice(MAX_PAGES.length);
  return THREAD_BYTES + MEMORIES_PER_THREAD * (pages ? Number(pages) * PAGE_BYTES : GUARDED_MEMORY_BYTES);
}

/** Returns at least 1, even if that worker may not fit. */
export function workersWithinAddressLimit(): number {
  return Math.max(1, Math.floor((ADDRESS_LIMIT - PROCESS_BYTES) / reservedPerThread()) - 1);
}

/** What to do about a crash, if the limit may be its cause. */
export function addressLimitAdvice(flags = process.execArgv): string | undefined {
  if (ADDRESS_LIMIT === Infinity) return undefined;
  const cause = `The address space is limited to ${formatBytes(ADDRESS_LIMIT)}, which may not be enough.`;
  const raise = "Raise the limit (`ulimit -v unlimited`, or your scheduler's setting for virtual memory)";
  if (flags.includes(NO_GUARDS)) return `${cause} ${raise}.`;
  const otherwise = canDropGuards() ? `start Node with ${addressSavingFlags().join(" ")}` : "use Node 20.15 or later";
  return `${cause} ${raise}, or ${otherwise}.`;
}
