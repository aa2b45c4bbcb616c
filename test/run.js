// Runs every *.test.js below this folder, or below the paths given. Node 20 and Windows' shell expand no globs.
// With --long-fuzz it runs only the fuzzers, and for much longer.
import { spawnSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

const { values, positionals } = parseArgs({ options: { "long-fuzz": { type: "boolean" } }, allowPositionals: true });
if (values["long-fuzz"]) process.env.FUZZ_LONG = "1";
const ending = values["long-fuzz"] ? ".fuzz.test.js" : ".test.js";

function testsAt(path) {
  if (!statSync(path).isDirectory()) return path.endsWith(ending) ? [path] : [];
  return readdirSync(path).flatMap((name) => testsAt(join(path, name)));
}

const paths = positionals.length > 0 ? positionals : [fileURLToPath(new URL(".", import.meta.url))];
const files = paths.flatMap(testsAt);
if (files.length === 0) throw new Error(`no tests in ${paths.join(", ")}`);
const flags = ["--test", "--test-concurrency=2", "--test-reporter=spec"];
process.exitCode = spawnSync(process.execPath, [...flags, ...files], { stdio: "inherit" }).status ?? 1;
