// What the steps of the build need to know about files, to skip the work that is already done.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const STAMPS = "dist/.stamps";

/** The paths of all files below a folder, except in a folder of build output. */
export function filesBelow(folder) {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (!entry.isDirectory()) return [path];
    return entry.name === "dist" ? [] : filesBelow(path);
  });
}

/** Text that changes when one of the files is changed, replaced, added or removed. */
export function fingerprintOf(paths) {
  const lines = paths.map((path) => {
    const status = statSync(path, { throwIfNoEntry: false });
    return `${path} ${status?.mtimeMs} ${status?.size}`;
  });
  return lines.join("\n");
}

/**
 * Returns undefined if `output` was built from `inputs` as they are now. Otherwise it returns a function to call once the
 * output is built. The inputs are looked at first, so a file that is saved during the build is built again next time.
 */
export function pendingBuild(output, inputs) {
  const stamp = join(STAMPS, `${encodeURIComponent(output)}.txt`);
  const fingerprint = fingerprintOf(inputs);
  if (existsSync(output) && existsSync(stamp) && readFileSync(stamp, "utf8") === fingerprint) return undefined;
  rmSync(stamp, { force: true });
  return () => {
    mkdirSync(STAMPS, { recursive: true });
    writeFileSync(stamp, fingerprint);
  };
}
