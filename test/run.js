// Builds the project, then runs every *.test.js below this folder. Node 20 and Windows' shell expand no globs.
//   PATH...      runs only the tests at these paths, after a quick build.
//   --long       runs only the files that have long sweeps, and runs those in full: see support/long.js.
//   --long-fuzz  runs only the fuzzers, for much longer still.
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

function filesAt(path) {
  return statSync(path).isDirectory() ? readdirSync(path).flatMap((name) => filesAt(join(path, name))) : [path];
}

function runNode(args, env) {
  const { status } = spawnSync(process.execPath, args, { stdio: "inherit", env: { ...process.env, ...env } });
  if (status !== 0) process.exit(status ?? 1);
}

const { values, positionals } = parseArgs({
  options: { long: { type: "boolean" }, "long-fuzz": { type: "boolean" } },
  allowPositionals: true,
});
const isPartial = positionals.length > 0;
const paths = isPartial ? positionals : [pathOf(".")];
const files = paths
  .flatMap(filesAt)
  .filter((path) => path.endsWith(values["long-fuzz"] ? ".fuzz.test.js" : ".test.js"))
  .filter((path) => !values.long || /support\/(long|fuzz)\.js"/.test(readFileSync(path, "utf8")));
if (files.length === 0) throw new Error(`no tests in ${paths.join(", ")}`);

runNode([pathOf("../scripts/build.js"), ...(isPartial ? ["--quick"] : [])]);
runNode(["--test", "--test-concurrency=2", "--test-reporter=spec", ...files], {
  ...(values.long && { TEST_LONG: "1" }),
  ...(values["long-fuzz"] && { FUZZ_LONG: "1" }),
  // Through the environment, the flag reaches worker threads and spawned commands too.
  NODE_OPTIONS: `--enable-source-maps ${process.env.NODE_OPTIONS ?? ""}`,
});
