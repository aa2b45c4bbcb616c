// One writer at a time, without a lock that outlives its holder.
//
// A contender writes a file under a name of its own, then lists the others. It holds the lock if none
// belongs to a living process. Of two contenders the later must see the earlier, so they cannot both
// win. A dead holder's file can be removed without a race, because no name is used twice.
import { randomUUID } from "node:crypto";
import { readFileSync, readlinkSync } from "node:fs";
import { mkdir, readdir, readFile, rm, stat, utimes, writeFile } from "node:fs/promises";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { failure, ignoreMissing, systemCode } from "../base/errors.js";
import { formatIsoTime } from "../base/time.js";
import { removeIfEmpty } from "../storage/files.js";
import { workPath } from "./layout.js";

/** A process on another machine or in another container shows that it lives by touching its file. */
const HEARTBEAT_MILLIS = 5_000;
const SILENCE_MILLIS = 120_000;
const ATTEMPTS = 4;

const holderSchema = z.object({
  pid: z.number().int().positive(),
  host: z.string(),
  command: z.string(),
  since: z.string(),
  /** Within one value of this, process ids mean the same. */
  pidSpace: z.string(),
  /** Tells a process from a later one with the same id, where the system gives it. */
  startTime: z.string().optional(),
});
type Holder = z.infer<typeof holderSchema>;

export class Lock {
  private readonly heartbeat = setInterval(
    () => utimes(this.path, new Date(), new Date()).catch(() => {}),
    HEARTBEAT_MILLIS,
  ).unref();

  private constructor(
    private readonly folder: string,
    private readonly path: string,
  ) {}

  static async acquire(folder: string, command: string, attempts = ATTEMPTS): Promise<Lock> {
    const locks = workPath(folder, "locks");
    const self: Holder = {
      pid: process.pid,
      host: hostname(),
      command,
      since: formatIsoTime(Date.now()),
      pidSpace: pidSpace(),
      startTime: startTimeOf(process.pid),
    };
    for (let attempt = 1; ; attempt++) {
      const name = `${process.pid}-${randomUUID()}`;
      const lock = new Lock(folder, join(locks, name));
      try {
        await mkdir(locks, { recursive: true });
        await writeFile(lock.path, JSON.stringify(self));
        const rival = await findLivingHolder(locks, name);
        if (!rival) return lock;
        const problem = `${folder} is locked by \`${rival.command}\`, process ${rival.pid} on ${rival.host}, since ${rival.since}`;
        throw failure("locked", problem, "Try again when it has finished.");
      } catch (error) {
        await lock.release();
        // Two that started together have both stepped back, or a holder that left took the folder along.
        const isRace = systemCode(error) === undefined || systemCode(error) === "ENOENT";
        if (!isRace || attempt === attempts) throw error;
      }
      await sleep(Math.random() * 100);
    }
  }

  /** A holder that was silent for long, as on a suspended machine, may have been taken for dead. */
  async expectHeld(): Promise<void> {
    if (await stat(this.path).catch(ignoreMissing)) return;
    throw failure("locked", `the lock on ${this.folder} was taken over by another process`, "Run the command again.");
  }

  async release(): Promise<void> {
    clearInterval(this.heartbeat);
    await rm(this.path, { force: true }).catch(() => {});
    if (await removeIfEmpty(workPath(this.folder, "locks"))) await removeIfEmpty(workPath(this.folder));
  }
}

async function findLivingHolder(locks: string, ownName: string): Promise<Holder | undefined> {
  for (const name of await readdir(locks)) {
    if (name === ownName) continue;
    const path = join(locks, name);
    const [text, stats] = await Promise.all([
      readFile(path, "utf8").catch(ignoreMissing),
      stat(path).catch(ignoreMissing),
    ]);
    if (text === undefined || !stats) continue;
    const silence = Date.now() - stats.mtimeMs;
    const holder = parseHolder(text);
    if (holder && (holder.pidSpace === pidSpace() ? isRunning(holder) : silence < SILENCE_MILLIS)) return holder;
    // A file that is still being written belongs to a contender that has yet to look, and will see ours.
    if (holder || silence > SILENCE_MILLIS || !isRunning({ pid: Number.parseInt(name, 10) }))
      await rm(path, { force: true });
  }
  return undefined;
}

function parseHolder(text: string): Holder | undefined {
  try {
    return holderSchema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

function isRunning({ pid, startTime }: Pick<Holder, "pid" | "startTime">): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    // Another user's process, of which /proc may say nothing.
    return systemCode(error) === "EPERM" && (startTimeOf(pid) ?? startTime) === startTime;
  }
  return startTime === undefined || startTimeOf(pid) === startTime;
}

/** From Linux's /proc. A killed process that nobody has waited for has none. */
function startTimeOf(pid: number): string | undefined {
  const status = orNothing(() => readFileSync(`/proc/${pid}/stat`, "utf8"));
  const [state, ...fields] = status.slice(status.lastIndexOf(")") + 2).split(" ");
  return state === "Z" ? undefined : fields[18];
}

function pidSpace(): string {
  const boot = orNothing(() => readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim());
  return `${hostname()} ${boot} ${orNothing(() => readlinkSync("/proc/self/ns/pid"))}`;
}

function orNothing(read: () => string): string {
  try {
    return read();
  } catch {
    return "";
  }
}
