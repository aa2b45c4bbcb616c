// Runs the tests at the given paths, and runs them again whenever a source file or a test changes.
// It polls, because Node 20 on Linux loses track of a file that an editor saves by renaming.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { filesBelow, fingerprintOf } from "./files.js";

const WATCHED = ["src", "generators", "test", "fixtures", "bin"];
const POLL_MILLIS = 200;

const state = () => fingerprintOf(WATCHED.flatMap(filesBelow));

const paths = process.argv.slice(2);
if (paths.length === 0) {
  console.error("usage: npm run watch -- TEST_FILE_OR_FOLDER...");
  process.exit(2);
}
for (;;) {
  const tested = state();
  await once(spawn(process.execPath, ["test/run.js", ...paths], { stdio: "inherit" }), "exit");
  console.log("\nWaiting for a change. Press Ctrl-C to stop.");
  while (state() === tested) await sleep(POLL_MILLIS);
}
