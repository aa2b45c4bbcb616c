// Builds dist/. Each step is skipped if its inputs have not changed.
//   --quick  is for the edit loop: it does not check types, and runs the modules as they are instead of bundling them.
//   --bench  also builds the benchmarks.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { bundleSdk } from "./bundle-sdk.js";
import { filesBelow, pendingBuild } from "./files.js";
import { buildKernels } from "./kernels.js";
import { transpile } from "./transpile.js";

async function runNode(...args) {
  const [code] = await once(spawn(process.execPath, args, { stdio: "inherit" }), "exit");
  if (code !== 0) process.exitCode = 1;
}

/** Replaces the bundles with modules that only import their entry points. */
function unbundle() {
  mkdirSync("dist/bundle", { recursive: true });
  writeFileSync("dist/bundle/main.js", 'export * from "../cli/main.js";\n');
  writeFileSync("dist/bundle/worker.js", 'import "../tables/changesets/worker.js";\n');
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const { quick, bench } = parseArgs({ options: { quick: { type: "boolean" }, bench: { type: "boolean" } } }).values;

const inputs = ["package-lock.json", "tsconfig.json", ...filesBelow("scripts"), ...filesBelow("src")];
const markBundled = pendingBuild("dist/bundle", inputs);
if (markBundled) unbundle();

transpile("generators", "generators/dist");
if (bench) transpile("bench", "bench/dist");
transpile("src", "dist", { sourceMap: true });
await bundleSdk();

if (quick || !markBundled) await buildKernels();
else {
  await Promise.all([runNode("node_modules/typescript/bin/tsc"), runNode("scripts/bundle.js"), buildKernels()]);
  if (!process.exitCode) markBundled();
}
