// Loaded before the command, to break it at a chosen point.
// FAULT=kill or FAULT=full strikes at the FAULT_AT-th change to the file system; FAULT=worker crashes a thread.
import fs from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";
import threads from "node:worker_threads";

const { FAULT, FAULT_AT } = process.env;
let changes = 0;

function sabotage(owner, name) {
  const original = owner[name];
  owner[name] = async function (...args) {
    if (++changes === Number(FAULT_AT)) {
      process.stderr.write("fault struck\n");
      if (FAULT === "kill") process.kill(process.pid, "SIGKILL");
      throw Object.assign(new Error(`ENOSPC: no space left on device, ${name}`), { code: "ENOSPC" });
    }
    return original.apply(this, args);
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
