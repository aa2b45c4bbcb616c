// What the steps of the build need to know about files, to skip the work that is already done.
import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";

/** The paths of all files below a folder, except in a folder of build output. */
export function filesBelow(folder) {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (!entry.isDirectory()) return [path];
    return entry.name === "dist" ? [] : filesBelow(path);
  });
}

export const modifiedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Whether `output` is missing, or one of its inputs has changed since it was written. */
export function isStale(output, inputs) {
  const writtenAt = modifiedAt(output);
  return inputs.some((path) => modifiedAt(path) >= writtenAt);
}
