// Whether a process of this machine still runs.
import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { systemCode } from "./errors.js";

export interface ProcessIdentity {
  pid: number;
  /** Tells a process from a later one with the same id, where the system gives it. */
  startTime?: string;
}

export function ownIdentity(): ProcessIdentity {
  return { pid: process.pid, startTime: startTimeOf(process.pid) };
}

export function isRunning({ pid, startTime }: ProcessIdentity): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    // Another user's process, of which /proc may say nothing.
    return systemCode(error) === "EPERM" && (startTimeOf(pid) ?? startTime) === startTime;
  }
  return startTime === undefined || startTimeOf(pid) === startTime;
}

/** Within one value of this, process ids mean the same. */
export function pidSpace(): string {
  const boot = orNothing(() => readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim());
  return `${hostname()} ${boot} ${orNothing(() => readlinkSync("/proc/self/ns/pid"))}`;
}

/** From Linux's /proc. A killed process that nobody has waited for has none. */
function startTimeOf(pid: number): string | undefined {
  const status = orNothing(() => readFileSync(`/proc/${pid}/stat`, "utf8"));
  const [state, ...fields] = status.slice(status.lastIndexOf(")") + 2).split(" ");
  return state === "Z" ? undefined : fields[18];
}

function orNothing(read: () => string): string {
  try {
    return read();
  } catch {
    return "";
  }
}
