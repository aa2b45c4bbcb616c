// The file that a result goes to.
import { randomUUID } from "node:crypto";
import { createReadStream } from "node:fs";
import { realpath, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join, sep } from "node:path";
import { failure } from "../../base/errors.js";
import { asDatasetError } from "../../storage/errors.js";
import { renameOver, withFile } from "../../storage/files.js";
import { withStore } from "../../storage/open-store.js";
import { hasScheme, isBucket, type SourceOptions } from "../../storage/source.js";

/** A result among a dataset's files would be read as part of it, or replace one of them. */
export async function expectOutside(output: string, locations: string[]): Promise<void> {
  if (isBucket(output)) {
    const asFolder = (location: string): string => location.replace(/^s3a?:/i, "s3:").replace(/\/*$/, "/");
    const around = locations.find((location) => asFolder(output).startsWith(asFolder(location)));
    if (around !== undefined) throw failure("usage", `--output must not be within the dataset ${around}`);
    return;
  }
  if (hasScheme(output)) throw failure("usage", "--output must be a file on this machine, or in an s3:// bucket");
  const parent = await realpath(dirname(output)).catch((error) =>
    Promise.reject(asDatasetError(error, dirname(output))),
  );
  for (const location of locations) {
    const folder = await realpath(location).catch(() => undefined);
    if (folder !== undefined && (parent + sep).startsWith(folder + sep))
      throw failure("usage", `--output must not be within the dataset ${location}`);
  }
}

export async function writeAtomically(
  path: string,
  write: (draft: string) => Promise<void>,
  options: SourceOptions,
): Promise<void> {
  if (isBucket(path)) return upload(path, write, options);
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

/** An upload is atomic by itself, so the object needs no temporary name. */
function upload(location: string, write: (draft: string) => Promise<void>, options: SourceOptions): Promise<void> {
  const [, folder, name] = /^(.+?\/\/.+)\/([^/]+)$/s.exec(location) ?? [];
  if (!name) throw failure("usage", "--output must name a key within its bucket");
  return withStore(folder, options, async (store) => {
    const draft = join(await store.scratchFolder(""), "result");
    await write(draft);
    await store.prepare();
    const writer = store.write(name);
    for await (const chunk of createReadStream(draft, { highWaterMark: 1024 * 1024 })) await writer.write(chunk);
    await writer.end();
    await store.flush();
  }).catch((error) => Promise.reject(asDatasetError(error, tmpdir())));
}
