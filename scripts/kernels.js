// Compiles each src/**/kernel/index.ts to kernel.wasm in the matching folder of dist/, if its source has changed.
import { dirname, join, sep } from "node:path";
import { filesBelow, isStale } from "./files.js";

const CONFIG = "asconfig.json";

export async function buildKernels() {
  for (const entry of filesBelow("src").filter((path) => path.endsWith(sep + join("kernel", "index.ts")))) {
    const folder = dirname(entry);
    const output = `${folder.replace(/^src/, "dist")}.wasm`;
    if (!isStale(output, [CONFIG, "package-lock.json", ...filesBelow(folder)])) continue;
    // Loading the compiler takes most of a second.
    const { default: asc } = await import("assemblyscript/asc");
    const { error } = await asc.main([entry, "--config", CONFIG, "--outFile", output], { stderr: process.stderr });
    if (error) throw error;
  }
}
