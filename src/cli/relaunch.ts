// Under `ulimit -v` the command runs in a second process, with V8 flags that reserve less address space. V8 aborts when
// it runs out of address space, so the first process waits and prints the cause.
import { type StdioOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import { addressLimitAdvice, addressSavingFlags, isAddressSpaceShort } from "../base/address-space.js";

const PARENT_VARIABLE = "OSM_CHANGESETS_RELAUNCHED";
const FORWARDED_SIGNALS = ["SIGHUP", "SIGINT", "SIGTERM"] as const;
const CRASH_SIGNALS = ["SIGABRT", "SIGBUS", "SIGILL", "SIGSEGV", "SIGTRAP"];

/** False if this process is to do the work itself. */
export async function relaunchIfLimited([, script, ...args]: readonly string[]): Promise<boolean> {
  if (process.env[PARENT_VARIABLE] === String(process.ppid)) {
    // If the first process is killed, this one must stop too.
    process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
    process.channel?.unref();
    return false;
  }
  if (!isAddressSpaceShort()) return false;
  const flags = addressSavingFlags();
  const child = spawn(process.execPath, [...process.execArgv, ...flags, script, ...args], {
    stdio: descriptorsFor(args),
    // glibc would reserve 64 MiB or more for each thread.
    env: { MALLOC_ARENA_MAX: "2", ...process.env, [PARENT_VARIABLE]: String(process.pid) },
  });
  for (const name of FORWARDED_SIGNALS) process.on(name, () => child.kill(name));
  const [code, signal] = (await once(child, "exit")) as [number | null, NodeJS.Signals];
  if (CRASH_SIGNALS.includes(signal)) {
    console.error(`error: Node stopped with ${signal}\n${addressLimitAdvice(flags)}`);
    process.exitCode = 1;
  } else process.exitCode = code ?? 128 + constants.signals[signal];
  return true;
}

/** The three standard file descriptors, and those that a shell passes for `<(command)`. */
function descriptorsFor(args: readonly string[]): StdioOptions {
  const named = args.map((arg) => Number(/(?:^|=)\/(?:dev|proc\/self)\/fd\/(\d{1,3})$/.exec(arg)?.[1] ?? 0));
  const passed = Array.from({ length: Math.max(2, ...named) + 1 }, (_, descriptor) =>
    descriptor < 3 || (named.includes(descriptor) && existsSync(`/dev/fd/${descriptor}`)) ? descriptor : "ignore",
  );
  return [...passed, "ipc"];
}
