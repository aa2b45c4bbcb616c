// The one way to change a dataset: lock the folder, stage files, commit.
import { randomUUID } from "node:crypto";
import { lstat, mkdir } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { failure, ignoreMissing, OsmChangesetsError, reasonOf, systemCode, withAdvice } from "../base/errors.js";
import { mapAhead } from "../base/pool.js";
import { listSome } from "../base/text.js";
import { removeIfEmpty } from "../storage/files.js";
import { hasJournal, settleStage, stagePath, writeJournal } from "./journal.js";
import { expectNoLinks, SUCCESS_FILE, WORK_FOLDER } from "./layout.js";
import { Lock } from "./lock.js";
import { type Manifest, readManifest } from "./manifest.js";
import { findForeignParquet, pathsOf } from "./ownership.js";
import { StagedFile } from "./staged-file.js";

export interface TransactionOptions {
  /** For whoever finds the folder locked. */
  command: string;
  /** What to do about Parquet files that this tool did not write. */
  foreign: "refuse" | "replace" | "keep";
  signal?: AbortSignal;
}

export class Transaction {
  /** The dataset as it stands, if there is one. */
  current?: Manifest;
  hasCommitted = false;

  constructor(
    readonly folder: string,
    private readonly lock: Lock,
    private readonly options: TransactionOptions,
  ) {}

  /** Finishes or clears what an earlier run left, and fails now if the commit would. */
  async begin(): Promise<void> {
    await settleStage(this.folder);
    this.current = await readManifest(this.folder);
    await this.foreignFilesToRemove();
    await mkdir(stagePath(this.folder), { recursive: true });
  }

  createFile(): StagedFile {
    return new StagedFile(stagePath(this.folder, `${randomUUID()}.tmp`));
  }

  createScratchFile(): StagedFile {
    return new StagedFile(stagePath(this.folder, `${randomUUID()}.tmp`), false);
  }

  /** Makes `manifest` true. `staged` holds the files that are new; others that it lists stay as they are. */
  async commit(manifest: Manifest, staged: ReadonlyMap<string, StagedFile>): Promise<void> {
    const { folder } = this;
    const replaceable = new Set([...pathsOf(this.current), ...(await this.foreignFilesToRemove())]);
    const kept = new Set(pathsOf(manifest));
    const removals = [...replaceable].filter((path) => !kept.has(path));
    for (const path of [...staged.keys(), ...removals, SUCCESS_FILE])
      await this.expectReplaceable(path, replaceable.has(path));

    const [manifestFile, successFile] = [this.createFile(), this.createFile()];
    await manifestFile.append(Buffer.from(`${JSON.stringify(manifest, null, 2)}\n`));
    await successFile.append();
    for await (const _ of mapAhead([...staged.values(), manifestFile, successFile], 4, (file) => file.sync())) {
      this.options.signal?.throwIfAborted();
    }
    await this.lock.expectHeld();
    const moves = [...staged].map(([to, file]) => ({ from: basename(file.path), to }));
    await writeJournal(folder, {
      moves,
      removals,
      manifest: basename(manifestFile.path),
      success: basename(successFile.path),
    });
    this.hasCommitted = true;
    await settleStage(folder);
    this.current = manifest;
    await mkdir(stagePath(folder), { recursive: true });
  }

  private async foreignFilesToRemove(): Promise<string[]> {
    if (this.options.foreign === "keep") return [];
    const foreign = await findForeignParquet(this.folder, this.current);
    if (foreign.length === 0 || this.options.foreign === "replace") return foreign;
    const problem = `${this.folder} holds Parquet files that this tool did not write: ${listSome(foreign, 3)}`;
    throw failure("dataset", problem, "Choose another folder, or pass --overwrite to replace them.");
  }

  /** Whatever could stop a rename must show before the journal is written. */
  private async expectReplaceable(path: string, isOurs: boolean): Promise<void> {
    await expectNoLinks(this.folder, path);
    const stats = await lstat(join(this.folder, path)).catch(ignoreMissing);
    // Any writer's marker means the same as ours.
    if (!stats || (!stats.isDirectory() && (isOurs || path === SUCCESS_FILE))) return;
    throw failure(
      "dataset",
      `${join(this.folder, path)} is in the way, and this tool did not write it`,
      "Move it away, or choose another folder.",
    );
  }
}

/** Runs `body` as the folder's only writer. However it ends, nothing staged and no lock is left. */
export async function transact<Result>(
  folder: string,
  options: TransactionOptions,
  body: (transaction: Transaction) => Promise<Result>,
): Promise<Result> {
  let firstCreated: string | undefined;
  let lock: Lock | undefined;
  let transaction: Transaction | undefined;
  try {
    firstCreated = await createFolder(folder);
    lock = await Lock.acquire(folder, options.command);
    transaction = new Transaction(folder, lock, options);
    await transaction.begin();
    return await body(transaction);
  } catch (error) {
    options.signal?.throwIfAborted();
    const isUnfinished = lock !== undefined && (await hasJournal(folder).catch(() => false));
    const state = isUnfinished
      ? `The new dataset is safely staged, and the next command on ${folder} will finish the commit.`
      : transaction?.current && !transaction.hasCommitted && `The dataset in ${folder} is unchanged.`;
    const reported = asDatasetError(error, folder);
    throw state ? withAdvice(reported, state) : reported;
  } finally {
    // Failing to tidy up must not hide the outcome: the next command does it again.
    await lock
      ?.expectHeld()
      .then(async () => (await hasJournal(folder)) || settleStage(folder))
      .catch(() => {});
    await lock?.release();
    if (firstCreated) await removeEmptyFolders(resolve(folder), resolve(firstCreated));
  }
}

/** Returns the outermost folder that had to be made. */
export async function createFolder(folder: string): Promise<string | undefined> {
  if (folder === "" || folder === "-" || /^[a-z][a-z0-9+.-]+:\/\//i.test(folder)) {
    throw failure("usage", "the output must be a folder on a file system", "Write to a local folder, then copy that.");
  }
  const created = await mkdir(folder, { recursive: true }).catch((error) => {
    throw systemCode(error) === "EEXIST"
      ? failure("dataset", `${folder} is a file, and the output must be a folder`)
      : error;
  });
  await expectNoLinks(folder, `${WORK_FOLDER}/locks/any`);
  return created;
}

async function removeEmptyFolders(innermost: string, outermost: string): Promise<void> {
  if ((await removeIfEmpty(innermost)) && innermost !== outermost)
    await removeEmptyFolders(dirname(innermost), outermost);
}

/** Inputs word their own failures, so a system error that gets this far comes from the dataset's folder. */
export function asDatasetError(error: unknown, folder: string, verb = "write to"): unknown {
  const code = systemCode(error);
  if (!code || !/^E[A-Z]+$/.test(code)) return error;
  const { path } = error as NodeJS.ErrnoException;
  const what = code === "ENOENT" && path ? `find ${path}` : `${verb} ${folder}`;
  const advice =
    code === "ENOSPC" || code === "EDQUOT"
      ? "Free some space: the new dataset is written before the old one is removed."
      : undefined;
  return new OsmChangesetsError(
    { code: "dataset", problem: `cannot ${what}: ${reasonOf(error)} (${code})`, advice },
    { cause: error },
  );
}
