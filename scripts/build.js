// Builds dist/. Each step is skipped if its inputs have not changed.
//   --untyped  is for the tests: it does not check types, and writes no declarations.
//   --quick    is for the edit loop: like --untyped, and the modules run as they are instead of in bundles.
//   --bench    also builds the benchmarks.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { bundleSdk } from "./bundle-sdk.js";
import { filesBelow, pendingBuild } from "./files.js";
import { buildKernels } from "./kernels.js";
import { transpile } from "./transpile.js";

/** Runs each of a step's scripts in a process of its own. `markBuilt` is undefined if the step's output is up to date. */
async function runStep(scripts, markBuilt) {
  if (!markBuilt) return;
  for (const script of scripts) {
    const [code] = await once(spawn(process.execPath, [script], { stdio: "inherit" }), "exit");
    if (code === 0) continue;
    process.exitCode = 1;
    return;
  }
  markBuilt();
}

/** Replaces the bundles with modules that only import their entry points. */
function unbundle() {
  mkdirSync("dist/bundle", { recursive: true });
  writeFileSync("dist/bundle/main.js", 'export * from "../cli/main.js";\n');
  writeFileSync("dist/bundle/worker.js", 'import "../tables/changesets/worker.js";\n');
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const flag = { type: "boolean" };
const { untyped, quick, bench } = parseArgs({ options: { untyped: flag, quick: flag, bench: flag } }).values;

const inputs = ["package-lock.json", "tsconfig.json", ...filesBelow("scripts"), ...filesBelow("src")];
const markBundled = pendingBuild("dist/bundle", inputs);
const markTyped = pendingBuild("dist/public.d.ts", inputs);
const borderInputs = ["package-lock.json", "scripts/borders.js", "src/tables/changesets/derived/borders.ts"];
const markBorders = pendingBuild("dist/tables/changesets/derived/borders", borderInputs);
if (markBundled) unbundle();

transpile("generators", "generators/dist");
if (bench) transpile("bench", "bench/dist");
transpile("src", "dist", { sourceMap: true });
await Promise.all([
  runStep(["scripts/borders.js"], markBorders),
  !quick && !untyped && runStep(["node_modules/typescript/bin/tsc", "scripts/public-types.js"], markTyped),
  !quick && runStep(["scripts/bundle.js"], markBundled),
  bundleSdk().then(buildKernels),
]);
