// The file that a result goes to.
import { randomUUID } from "node:crypto";
import { realpath, rm } from "node:fs/promises";
import { dirname, join, sep } from "node:path";
import { failure } from "../../base/errors.js";
import { asDatasetError } from "../../storage/faults.js";
import { renameOver, withFile } from "../../storage/files.js";
import { hasScheme } from "../../storage/source.js";

/** A result among a dataset's files would be read as part of it, or replace one of them. */
export async function expectOutside(output: string, locations: string[]): Promise<void> {
  if (hasScheme(output)) throw failure("usage", "--output must be a file on this machine");
  const parent = await realpath(dirname(output)).catch((error) =>
    Promise.reject(asDatasetError(error, dirname(output))),
  );
  for (const location of locations) {
    const folder = await realpath(location).catch(() => undefined);
    if (folder !== undefined && (parent + sep).startsWith(folder + sep))
      throw failure("usage", `--output must not be within the dataset ${location}`);
  }
}

export async function writeAtomically(path: string, write: (draft: string) => Promise<void>): Promise<void> {
  const draft = join(await realpath(dirname(path)), `.${randomUUID()}.tmp`);
  try {
    await write(draft);
    await withFile(draft, "r+", (file) => file.sync());
    await renameOver(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw asDatasetError(error, path);
  }
}
