// Loaded before the command, to break it at a chosen point.
// FAULT=kill or FAULT=full strikes at the FAULT_AT-th change to the file system; FAULT=worker crashes a thread.
// FAULT_IN names the only kind of change that counts, such as `rename`.
import fs from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";
import threads from "node:worker_threads";

const { FAULT, FAULT_AT, FAULT_IN } = process.env;
let changes = 0;
let lastChange = Promise.resolve();

function strikeIfDue(name) {
  if ((FAULT_IN && name !== FAULT_IN) || ++changes !== Number(FAULT_AT)) return;
  process.stderr.write("fault struck\n");
  if (FAULT === "kill") process.kill(process.pid, "SIGKILL");
  throw Object.assign(new Error(`ENOSPC: no space left on device, ${name}`), { code: "ENOSPC" });
}

/** Changes run one at a time. Otherwise a kill would race with the earlier ones, and leave different files each time. */
function sabotage(owner, name) {
  const original = owner[name];
  owner[name] = function (...args) {
    const change = lastChange.then(() => {
      strikeIfDue(name);
      return original.apply(this, args);
    });
    lastChange = change.catch(() => {});
    return change;
  };
}

if (FAULT === "worker") {
  threads.Worker.prototype.postMessage = function () {
    this.terminate();
  };
} else {
  const file = await fs.open(process.execPath);
  for (const name of ["write", "sync", "datasync"]) sabotage(Object.getPrototypeOf(file), name);
  await file.close();
  for (const name of ["mkdir", "rename", "rm", "writeFile"]) sabotage(fs, name);
  if (FAULT === "kill") sabotage(fs, "rmdir");
  syncBuiltinESMExports();
}
