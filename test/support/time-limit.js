// Gives every test a time limit. The clock runs on another thread, so it also stops a loop that never yields.
import { subscribe } from "node:diagnostics_channel";
import { writeSync } from "node:fs";
import { beforeEach } from "node:test";
import { isMainThread, parentPort, Worker } from "node:worker_threads";
import { LONG } from "./long.js";

const SECONDS = Number(process.env.TEST_SECONDS ?? (process.env.FUZZ_LONG ? 3600 : LONG ? 600 : 120));

const watchdog = isMainThread ? new Worker(new URL(import.meta.url), { execArgv: [] }) : undefined;

/** Starts the time limit again, for the work that `name` describes. */
export const restartClock = (name) => watchdog.postMessage({ name });

if (isMainThread) {
  watchdog.unref();
  // A command that hangs must not outlive the tests.
  subscribe("child_process", ({ process: child }) => {
    child.on("spawn", () => watchdog.postMessage({ started: child.pid }));
    child.on("exit", () => watchdog.postMessage({ ended: child.pid }));
  });
  beforeEach((context) => restartClock(`the test "${context.fullName ?? context.name}"`));
} else {
  let timer;
  const children = new Set();
  parentPort.on("message", ({ name, started, ended }) => {
    if (started) return children.add(started);
    if (ended) return children.delete(ended);
    clearTimeout(timer);
    timer = setTimeout(() => {
      writeSync(2, `✖ ${name} did not finish within ${SECONDS} s\n`);
      try {
        for (const pid of children) process.kill(pid, "SIGKILL");
      } finally {
        process.kill(process.pid, "SIGKILL");
      }
    }, SECONDS * 1000);
  });
}
