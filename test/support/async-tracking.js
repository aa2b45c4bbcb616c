// Node's test runner follows every promise, to know which suite a new test belongs to and which test an uncaught error
// comes from. That is about a tenth of the tests' work. A run of all tests loads this before node:test, to pause it.
import asyncHooks from "node:async_hooks";
import { writeSync } from "node:fs";
import { inspect } from "node:util";

const { createHook } = asyncHooks;
const hooks = [];
asyncHooks.createHook = (callbacks) => {
  hooks.push(createHook(callbacks));
  return hooks.at(-1);
};

/** The runner prints an uncaught error only when the run ends, and the error may have made a test hang. */
const printAtOnce = (error) => writeSync(2, `✖ an uncaught error: ${inspect(error)}\n`);

/** Without tracking, a new test belongs to no suite. An uncaught error still fails the run, but names no test. */
export function setAsyncTracking(isOn) {
  if (hooks.length === 0) return;
  for (const hook of hooks) hook[isOn ? "enable" : "disable"]();
  for (const event of ["uncaughtExceptionMonitor", "unhandledRejection"])
    process[isOn ? "off" : "on"](event, printAtOnce);
}
