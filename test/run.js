// Runs every *.test.js below this folder, or below the paths given. Node 20 and Windows' shell expand no globs.
import { spawnSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

function testsAt(path) {
  if (!statSync(path).isDirectory()) return path.endsWith(".test.js") ? [path] : [];
  return readdirSync(path).flatMap((name) => testsAt(join(path, name)));
}

const paths = process.argv.length > 2 ? process.argv.slice(2) : [fileURLToPath(new URL(".", import.meta.url))];
const files = paths.flatMap(testsAt);
if (files.length === 0) throw new Error(`no tests in ${paths.join(", ")}`);
const flags = ["--test", "--test-concurrency=2", "--test-reporter=spec"];
process.exitCode = spawnSync(process.execPath, [...flags, ...files], { stdio: "inherit" }).status ?? 1;
