// Compiles each src/**/kernel/index.ts to kernel.wasm in the matching folder of dist/, if its source has changed.
import { rmSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { filesBelow, pendingBuild } from "./files.js";

const CONFIG = "asconfig.json";
const TOOLS = [CONFIG, "package-lock.json", "scripts/kernels.js"];
/** The parts that the XML scanners share. */
const SHARED = "src/formats/xml/kernel";

const outputOf = (entry) => `${dirname(entry).replace(/^src/, "dist")}.wasm`;

export async function buildKernels() {
  const entries = filesBelow("src").filter((path) => path.endsWith(sep + join("kernel", "index.ts")));
  const outputs = entries.map(outputOf);
  for (const path of filesBelow("dist")) if (path.endsWith(".wasm") && !outputs.includes(path)) rmSync(path);
  for (const entry of entries) {
    const output = outputOf(entry);
    const markBuilt = pendingBuild(output, [...TOOLS, ...filesBelow(SHARED), ...filesBelow(dirname(entry))]);
    if (!markBuilt) continue;
    // Loading the compiler takes most of a second.
    const { default: asc } = await import("assemblyscript/asc");
    const { error } = await asc.main([entry, "--config", CONFIG, "--outFile", output], { stderr: process.stderr });
    if (error) throw error;
    markBuilt();
  }
}
