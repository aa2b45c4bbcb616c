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

/** The runner would print it only at the end, which a test that waits for the failed code never reaches. */
const printAtOnce = (error) => writeSync(2, `✖ an uncaught error: ${inspect(error)}\n`);

/** While it is off, a new test belongs to no suite. An uncaught error still fails the run, but without a test's name. */
export function setAsyncTracking(isOn) {
  if (hooks.length === 0) return;
  for (const hook of hooks) hook[isOn ? "enable" : "disable"]();
  for (const event of ["uncaughtExceptionMonitor", "unhandledRejection"])
    process[isOn ? "off" : "on"](event, printAtOnce);
}
