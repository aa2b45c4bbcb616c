// Detects whether a process is still running.
import { execFileSync } from "node:child_process";
import { readFileSync, readlinkSync } from "node:fs";
import { hostname, uptime } from "node:os";
import { systemCode } from "./errors.js";

/** Two readings of the same boot time differ by less than this, unless the clock was changed. */
const BOOT_SLACK_SECONDS = 3;

export interface ProcessIdentity {
  pid: number;
  /** Identifies the host, boot and pid namespace. Process ids can be compared only if this is equal. */
  pidSpace: string;
  /** The start time from /proc. It distinguishes a process from a later one with the same id. */
  startTime?: string;
  /** These are used without /proc: the machine's boot time, and the process's start time according to `ps`. */
  bootTime?: number;
  startedAt?: string;
}

export function ownIdentity(): ProcessIdentity {
  const { pid } = process;
  const startTime = startTimeOf(pid);
  const marks = startTime === undefined ? { bootTime: bootTime(), startedAt: askPs(pid)?.startedAt } : { startTime };
  return { pid, pidSpace: pidSpace(), ...marks };
}

/** The state is "unknown" on another machine, in another container, or if another process may have reused the id. */
export function stateOf(identity: ProcessIdentity): "running" | "ended" | "unknown" {
  if (identity.pidSpace !== pidSpace()) return "unknown";
  if (identity.startTime !== undefined) return isRunning(identity) ? "running" : "ended";
  // A host name is not enough: another machine may have the same one, and it stays the same after a reboot.
  if (!(Math.abs((identity.bootTime ?? Number.NaN) - bootTime()) < BOOT_SLACK_SECONDS)) return "unknown";
  const found = askPs(identity.pid);
  if (found?.isZombie || !isRunning(identity)) return "ended";
  // On some systems the time from `ps` changes when the clock is set, so a different time proves nothing.
  return found !== undefined && found.startedAt === identity.startedAt ? "running" : "unknown";
}

/** For a process on this machine. Without `startTime`, any process with that id counts. */
export function isRunning({ pid, startTime }: Pick<ProcessIdentity, "pid" | "startTime">): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    // EPERM means another user's process, which /proc may hide.
    return systemCode(error) === "EPERM" && (startTime === undefined || (startTimeOf(pid) ?? startTime) === startTime);
  }
  return startTime === undefined || startTimeOf(pid) === startTime;
}

export function pidSpace(): string {
  const boot = orNothing(() => readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim());
  return `${hostname()} ${boot} ${orNothing(() => readlinkSync("/proc/self/ns/pid"))}`;
}

/** Reads the start time from Linux's /proc. Returns undefined for a zombie process. */
function startTimeOf(pid: number): string | undefined {
  const status = orNothing(() => readFileSync(`/proc/${pid}/stat`, "utf8"));
  const [state, ...fields] = status.slice(status.lastIndexOf(")") + 2).split(" ");
  return state === "Z" ? undefined : fields[18];
}

function bootTime(): number {
  return Math.round(Date.now() / 1000 - uptime());
}

function askPs(pid: number): { isZombie: boolean; startedAt: string } | undefined {
  if (process.platform === "win32") return undefined;
  const line = orNothing(() =>
    execFileSync("ps", ["-o", "stat=", "-o", "lstart=", "-p", String(pid)], {
      encoding: "utf8",
      env: { PATH: "/bin:/usr/bin", LC_ALL: "C", TZ: "UTC" },
      stdio: ["ignore", "pipe", "ignore"],
    }),
  );
  const [state, ...time] = line.trim().split(/\s+/);
  return time.length > 0 ? { isZombie: state.startsWith("Z"), startedAt: time.join(" ") } : undefined;
}

function orNothing(read: () => string): string {
  try {
    return read();
  } catch {
    return "";
  }
}
