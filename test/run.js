// Builds the project, then runs every *.test.js below this folder. Node 20 and Windows' shell expand no globs.
//   PATH...      runs only the tests at these paths, after a quick build.
//   --name TEXT  runs only the tests and suites whose names match this regular expression.
//   --long       runs only the tests with [long] in their names, and runs those in full: see support/long.js.
//   --long-fuzz  runs only the fuzzers, for much longer still.
import { spawnSync } from "node:child_process";
import {
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statfsSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

const MAX_LANES = 8;

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

function filesAt(path) {
  return statSync(path).isDirectory() ? readdirSync(path).flatMap((name) => filesAt(join(path, name))) : [path];
}

/** A folder in memory, if the system has one with room. A write to it need not wait for a disk. */
function memoryFolder() {
  if (!existsSync("/dev/shm")) return undefined;
  const { bavail, bsize } = statfsSync("/dev/shm");
  return bavail * bsize > 4e9 ? "/dev/shm" : undefined;
}

function hasLongTests(path) {
  const source = readFileSync(path, "utf8");
  if (source.includes("[long]")) return true;
  if (/support\/(long|fuzz)\.js"/.test(source)) throw new Error(`${path} needs [long] in the name of its sweep`);
  return false;
}

/** Tests that are declared after an `await` would belong to no suite: see support/async-tracking.js. */
function expectNoAsyncSuite(path) {
  if (/\bdescribe\((?:(?!=>)[^;])*\basync (?:\(|function)/.test(readFileSync(path, "utf8")))
    throw new Error(`${path} has an async describe; move its await to the top level`);
}

function succeeds(args, env) {
  return spawnSync(process.execPath, args, { stdio: "inherit", env: { ...process.env, ...env } }).status === 0;
}

const { values, positionals } = parseArgs({
  options: { name: { type: "string" }, long: { type: "boolean" }, "long-fuzz": { type: "boolean" } },
  allowPositionals: true,
});
const isPartial = positionals.length > 0;
const paths = isPartial ? positionals : [pathOf(".")];
const files = paths
  .flatMap(filesAt)
  .filter((path) => path.endsWith(values["long-fuzz"] ? ".fuzz.test.js" : ".test.js"))
  .filter((path) => !values.long || hasLongTests(path));
if (files.length === 0) throw new Error(`no tests in ${paths.join(", ")}`);
for (const file of files) expectNoAsyncSuite(file);

if (!succeeds([pathOf("../scripts/build.js"), isPartial ? "--quick" : "--untyped"])) process.exit(1);

// The slowest files start first, so that the lanes end at about the same time.
const weightOf = (path) => (/faults-\w+\.test/.test(path) ? Number.MAX_SAFE_INTEGER : statSync(path).size);
files.sort((a, b) => weightOf(b) - weightOf(a));
// The long run keeps to the disk, so that the commits are tested on a real file system too.
const folder = mkdtempSync(join((!values.long && memoryFolder()) || tmpdir(), "osm-changesets-tests-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
// Ctrl-C stops the lanes. This process must outlive them, to remove the folder.
process.on("SIGINT", () => {});
// Node's runner starts a process for each file that it is given, and joins their reports.
const lanes = Array.from({ length: Math.min(files.length, MAX_LANES, availableParallelism()) }, (_, index) => {
  const lane = join(folder, `lane-${index}.mjs`);
  const [module, ...args] = [new URL("support/lane.js", import.meta.url), files, folder].map((each) =>
    JSON.stringify(each),
  );
  writeFileSync(lane, `import { runLane } from ${module};\nawait runLane(${args});\n`);
  return lane;
});
// Most code runs only briefly, so a larger nursery and a quicker optimiser save more than they cost.
const flags = ["--enable-source-maps", "--max-semi-space-size=64", "--no-turbo-inlining", "--test-reporter=spec"];
if (!isPartial) flags.push(`--import=${new URL("support/async-tracking.js", import.meta.url)}`);
const namePattern = values.name ?? (values.long && "\\[long\\]");
if (namePattern) flags.push(`--test-name-pattern=${namePattern}`);
const hasPassed = succeeds([...flags, "--test", `--test-concurrency=${lanes.length}`, ...lanes], {
  TMPDIR: folder,
  TEMP: folder,
  ...(values.long && { TEST_LONG: "1" }),
  ...(values["long-fuzz"] && { FUZZ_LONG: "1" }),
  // This gives worker threads and spawned commands source maps too, which slows their start.
  ...(isPartial && { NODE_OPTIONS: `--enable-source-maps ${process.env.NODE_OPTIONS ?? ""}` }),
});
// Node's runner takes a lane that exits early with code 0 for a success.
const unfinished = files.filter((_, index) => !existsSync(join(folder, `done-${index}`)));
for (const file of unfinished) console.error(`✖ ${file} did not run to its end`);
process.exitCode = hasPassed && unfinished.length === 0 ? 0 : 1;
