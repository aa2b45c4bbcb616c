// Under `ulimit -v` the command runs in a second process, which has flags that make it fit. V8 aborts when it runs
// out of addresses, so this one stays to say why.
import { type StdioOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import { addressLimitAdvice, addressSavingFlags, isAddressSpaceShort } from "../base/address-space.js";

const MARK = "OSM_CHANGESETS_RELAUNCHED";
const PASSED_ON = ["SIGHUP", "SIGINT", "SIGTERM"] as const;
const CRASHES = ["SIGABRT", "SIGBUS", "SIGILL", "SIGSEGV", "SIGTRAP"];

/** False if this process is to do the work itself. */
export async function relaunchIfLimited([, script, ...args]: readonly string[]): Promise<boolean> {
  if (process.env[MARK] === String(process.ppid)) {
    // Whoever kills the first process means this one.
    process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
    process.channel?.unref();
    return false;
  }
  if (!isAddressSpaceShort()) return false;
  const flags = addressSavingFlags();
  const child = spawn(process.execPath, [...process.execArgv, ...flags, script, ...args], {
    stdio: descriptorsFor(args),
    // glibc would reserve 64 MiB or more for each thread.
    env: { MALLOC_ARENA_MAX: "2", ...process.env, [MARK]: String(process.pid) },
  });
  for (const name of PASSED_ON) process.on(name, () => child.kill(name));
  const [code, signal] = (await once(child, "exit")) as [number | null, NodeJS.Signals];
  if (CRASHES.includes(signal)) {
    console.error(`error: Node stopped with ${signal}\n${addressLimitAdvice(flags)}`);
    process.exitCode = 1;
  } else process.exitCode = code ?? 128 + constants.signals[signal];
  return true;
}

/** The standard three, and those that a shell's `<(command)` names. */
function descriptorsFor(args: readonly string[]): StdioOptions {
  const named = args.map((arg) => Number(/(?:^|=)\/(?:dev|proc\/self)\/fd\/(\d{1,3})$/.exec(arg)?.[1] ?? 0));
  const passed = Array.from({ length: Math.max(2, ...named) + 1 }, (_, descriptor) =>
    descriptor < 3 || (named.includes(descriptor) && existsSync(`/dev/fd/${descriptor}`)) ? descriptor : "ignore",
  );
  return [...passed, "ipc"];
}
