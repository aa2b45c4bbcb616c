// A lane is a process that runs one test file after another, so that modules, kernels and threads are warmed up only once.
import { mkdirSync } from "node:fs";
import { join, relative } from "node:path";
import { describe } from "node:test";
import { pathToFileURL } from "node:url";
import "./cli.js";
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

/** Runs those of `files` that no other lane takes first. All lanes share the folder `claims`. */
export async function runLane(files, claims) {
  const environment = { ...process.env };
  for (const [index, file] of files.entries()) {
    if (!claim(join(claims, `claim-${index}`))) continue;
    const name = relative(process.cwd(), file);
    restartClock(`loading ${name}`);
    await describe(name, () => import(pathToFileURL(file)));
    for (const key of Object.keys(process.env)) if (!(key in environment)) delete process.env[key];
    Object.assign(process.env, environment);
  }
  restartClock("a server, timer or process that the tests left behind");
}
