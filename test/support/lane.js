// A lane is a process that runs one test file after another, so that modules, kernels and threads are warmed up only once.
import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join, relative } from "node:path";
import { after, before, describe } from "node:test";
import { pathToFileURL } from "node:url";
import { setAsyncTracking } from "./async-tracking.js";
import "./cli.js";
import { openWorkers } from "./shared-workers.js";
import { restartClock } from "./time-limit.js";

function claim(path) {
  try {
    mkdirSync(path);
    return true;
  } catch (error) {
    if (error.code === "EEXIST") return false;
    throw error;
  }
}

function expectNoOpenWorkers() {
  const modules = [...openWorkers].map(({ module }) => module.href);
  openWorkers.clear();
  assert.deepEqual(modules, [], "a worker pool was not closed, so the real command would never exit");
}

/** Runs those of `files` that no other lane takes first. All lanes share the folder `claims`, and mark there what is done. */
export async function runLane(files, claims) {
  const environment = { ...process.env };
  for (const [index, file] of files.entries()) {
    if (!claim(join(claims, `claim-${index}`))) continue;
    const name = relative(process.cwd(), file);
    restartClock(`loading ${name}`);
    setAsyncTracking(true);
    await describe(name, async () => {
      before(() => setAsyncTracking(false));
      await import(pathToFileURL(file));
      after(() => mkdirSync(join(claims, `done-${index}`)));
      after(expectNoOpenWorkers);
    });
    for (const key of Object.keys(process.env)) if (!(key in environment)) delete process.env[key];
    Object.assign(process.env, environment);
  }
  restartClock("a server, timer or process that the tests left behind");
}
