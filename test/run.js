// Builds the project, then runs every *.test.js below this folder. Node 20 and Windows' shell expand no globs.
//   PATH...      runs only the tests at these paths, after a quick build.
//   --long       runs only the files that have long sweeps, and runs those in full: see support/long.js.
//   --long-fuzz  runs only the fuzzers, for much longer still.
import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

const MAX_LANES = 8;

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

// The largest files start first, so that the lanes end at about the same time.
files.sort((a, b) => statSync(b).size - statSync(a).size);
const folder = mkdtempSync(join(tmpdir(), "osm-changesets-lanes-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
// Node's runner starts a process for each file that it is given, and joins their reports.
const lanes = Array.from({ length: Math.min(files.length, MAX_LANES, availableParallelism()) }, (_, index) => {
  const lane = join(folder, `lane-${index}.mjs`);
  const [module, ...args] = [new URL("support/lane.js", import.meta.url), files, folder].map((each) =>
    JSON.stringify(each),
  );
  writeFileSync(lane, `import { runLane } from ${module};\nawait runLane(${args});\n`);
  return lane;
});
runNode(["--test", `--test-concurrency=${lanes.length}`, "--test-reporter=spec", ...lanes], {
  ...(values.long && { TEST_LONG: "1" }),
  ...(values["long-fuzz"] && { FUZZ_LONG: "1" }),
  // Through the environment, the flag reaches worker threads and spawned commands too.
  NODE_OPTIONS: `--enable-source-maps ${process.env.NODE_OPTIONS ?? ""}`,
});
