// Gives every test a time limit. The clock runs on another thread, so it also stops a loop that never yields.
import { writeSync } from "node:fs";
import { beforeEach } from "node:test";
import { isMainThread, parentPort, Worker } from "node:worker_threads";
import { LONG } from "./long.js";

const SECONDS = Number(process.env.TEST_SECONDS ?? (process.env.FUZZ_LONG ? 3600 : LONG ? 600 : 120));

const watchdog = isMainThread ? new Worker(new URL(import.meta.url), { execArgv: [] }) : undefined;

/** Starts the time limit again, for the work that `name` describes. */
export const restartClock = (name) => watchdog.postMessage(name);

if (isMainThread) {
  watchdog.unref();
  beforeEach((context) => restartClock(`the test "${context.fullName ?? context.name}"`));
} else {
  let timer;
  parentPort.on("message", (name) => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      writeSync(2, `✖ ${name} did not finish within ${SECONDS} s\n`);
      process.kill(process.pid, "SIGKILL");
    }, SECONDS * 1000);
  });
}
