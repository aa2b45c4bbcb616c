// Compiles each src/**/kernel/index.ts to kernel.wasm in the matching folder of dist/, if its source is newer.
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import asc from "assemblyscript/asc";

const CONFIG = "asconfig.json";

function kernelsBelow(folder) {
  const folders = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  return folders.flatMap(({ name }) => (name === "kernel" ? [join(folder, name)] : kernelsBelow(join(folder, name))));
}

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

for (const kernel of kernelsBelow("src")) {
  const output = `${kernel.replace(/^src/, "dist")}.wasm`;
  const sources = [CONFIG, "package-lock.json", ...readdirSync(kernel).map((name) => join(kernel, name))];
  if (sources.every((path) => modified(path) < modified(output))) continue;
  const args = [join(kernel, "index.ts"), "--config", CONFIG, "--outFile", output];
  const { error } = await asc.main(args, { stderr: process.stderr });
  if (error) throw error;
}
