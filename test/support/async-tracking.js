// Node's test runner follows every promise, to know which suite a new test belongs to and which test an uncaught error
// comes from. That is about a tenth of the tests' work. A run of all tests loads this before node:test, to pause it.
import asyncHooks from "node:async_hooks";

const { createHook } = asyncHooks;
const hooks = [];
asyncHooks.createHook = (callbacks) => {
  hooks.push(createHook(callbacks));
  return hooks.at(-1);
};

/** While it is off, a new test belongs to no suite. An uncaught error still fails the run, but without a test's name. */
export function setAsyncTracking(isOn) {
  for (const hook of hooks) hook[isOn ? "enable" : "disable"]();
}
