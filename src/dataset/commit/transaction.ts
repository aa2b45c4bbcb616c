// The only way to change a dataset: lock the store, stage files, commit.
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { failure, hasCode, OsmChangesetsError, withAdvice } from "../../base/errors.js";
import { listSome } from "../../base/text.js";
import { asDatasetError } from "../../storage/errors.js";
import { inLanes } from "../../storage/lanes.js";
import { LocalFile } from "../../storage/local-file.js";
import { lanesOf, type Store } from "../../storage/store.js";
import { isWithinFolder, STAGE, SUCCESS_FILE } from "../layout.js";
import type { Lock } from "../lock/holder.js";
import { acquireLock } from "../lock/lock.js";
import { isSameLayout, type Manifest, readManifest } from "../manifest.js";
import { checkHealth, type Health } from "./damage.js";
import { hasJournal, writeJournal } from "./journal.js";
import { findUnlistedParquet, pathsOf } from "./ownership.js";
import { type Change, expectAllFiles, expectListedColumns, expectSameBase, RefusedCommit } from "./proof.js";
import { clearStage, settleStage } from "./replay.js";
import { StagedFile } from "./staged-file.js";

export interface TransactionOptions {
  /** The name of the command, for the error that a second writer gets. */
  command: string;
  /** What to do about Parquet files that this tool did not write. They are kept only beside an existing dataset. */
  foreign: "refuse" | "replace" | "keep";
  signal?: AbortSignal;
}

export class Transaction {
  /** The manifest of the current dataset, if there is one. */
  current?: Manifest;
  hasCommitted = false;
  /** True from the moment when the journal may have been written until it is removed. */
  isCommitting = false;
  /** Whether the stage has no staged files. Scratch files do not count. */
  isStageEmpty = false;
  private scratchFolder = "";
  private lastHealth?: { of: Manifest; health: Health };

  constructor(
    readonly store: Store,
    private readonly lock: Lock,
    private readonly options: TransactionOptions,
  ) {}

  /** Finishes or removes what an earlier run left. Fails early if the commit would be refused. */
  async begin(): Promise<void> {
    await settleStage(this.store, this.lock);
    [this.isStageEmpty, this.isCommitting] = [true, false];
    this.current = await readManifest(this.store);
    await this.unlistedFilesToRemove();
    this.scratchFolder = await this.store.scratchFolder(STAGE);
  }

  /** Discards all staged files. */
  async restart(): Promise<void> {
    await this.lock.expectHeld();
    await this.store.flush().catch(() => {});
    await this.begin();
  }

  /** Compares the store's files with `current`. The store is listed once for each time that `current` is set. */
  async health(): Promise<Health> {
    const { store, current } = this;
    if (!current) return { damaged: [], hasSuccessFile: false };
    if (this.lastHealth?.of !== current) this.lastHealth = { of: current, health: await checkHealth(store, current) };
    return this.lastHealth.health;
  }

  createFile(): StagedFile {
    this.isStageEmpty = false;
    return new StagedFile(this.store, STAGE);
  }

  /** Creates a file for temporary data. The next commit removes it. */
  createScratchFile(): LocalFile {
    return new LocalFile(join(this.scratchFolder, `${randomUUID()}.tmp`));
  }

  async commit(change: Change): Promise<void> {
    const { store } = this;
    const { manifest, staged } = change;
    // A second journal would replace the first, whose commit could then never be finished.
    if (this.isCommitting) throw new RefusedCommit(store, "an earlier commit is unfinished");
    expectAllFiles(store, change);
    expectListedColumns(store, change);
    const replaceable = new Set([...pathsOf(this.current), ...(await this.unlistedFilesToRemove())]);
    const kept = new Set(pathsOf(manifest));
    const removals = [...replaceable].filter((path) => !kept.has(path));
    await inLanes([...staged.keys(), ...removals, SUCCESS_FILE], lanesOf(store), (path) =>
      // Another tool's `_SUCCESS` means the same as ours, so it may be replaced.
      this.expectReplaceable(path, replaceable.has(path) || path === SUCCESS_FILE),
    );

    const [manifestFile, successFile] = [this.createFile(), this.createFile()];
    await manifestFile.append(Buffer.from(`${JSON.stringify(manifest, null, 2)}\n`));
    for (const file of [...staged.values(), manifestFile, successFile]) await file.end();
    await expectSameBase(store, change).catch(async (error) => {
      // The usual cause is that another writer has taken the lock.
      await this.lock.expectHeld();
      throw error;
    });
    const moves = [...staged].map(([to, file]) => ({ from: file.name, to, bytes: file.bytes, sha256: file.sha256() }));
    const clearsFirst = this.current !== undefined && !isSameLayout(this.current, manifest);
    const journal = {
      moves,
      removals,
      clearsFirst,
      manifest: manifestFile.name,
      manifestSha256: manifestFile.sha256(),
      success: successFile.name,
    };
    await writeJournal(this.lock, journal, () => {
      this.options.signal?.throwIfAborted();
      this.isCommitting = true;
    });
    this.hasCommitted = true;
    await settleStage(store, this.lock);
    this.isStageEmpty = true;
    this.isCommitting = false;
    this.current = manifest;
    this.scratchFolder = await store.scratchFolder(STAGE);
  }

  private async unlistedFilesToRemove(): Promise<string[]> {
    const keepsForeign = this.options.foreign === "keep" && this.current !== undefined;
    // A complete dataset has no leftovers, so this saves a listing.
    if (keepsForeign && (await this.health()).hasSuccessFile) return [];
    const { foreign, leftovers } = await findUnlistedParquet(this.store, this.current);
    if (keepsForeign) return leftovers;
    // A server may normalize such a key as a path, and then remove a different object.
    const odd = foreign.find((path) => !isWithinFolder(path));
    if (odd !== undefined) {
      const problem = `${this.store.labelOf(odd)} is in the way, and its key has an empty, "." or ".." segment`;
      throw failure("dataset", problem, "This tool did not write it and cannot remove it safely. Move it away.");
    }
    if (foreign.length === 0 || this.options.foreign === "replace") return [...foreign, ...leftovers];
    const problem = `${this.store.label} contains Parquet files that this tool did not write: ${listSome(foreign, 3)}`;
    throw failure("dataset", problem, "Choose another folder, or pass --overwrite to replace them.");
  }

  /** Anything that could prevent a move must be detected before the journal is written. */
  private async expectReplaceable(path: string, isOurs: boolean): Promise<void> {
    // A bucket has no folders or links that could be in the way.
    if (isOurs && this.store.remote) return;
    await this.store.expectContained(path);
    const found = await this.store.stat(path);
    if (!found || (found.isFile && isOurs)) return;
    const problem = `${this.store.labelOf(path)} is in the way, and this tool did not write it`;
    const advice = "Move it away, or choose another folder.";
    throw new OsmChangesetsError({ code: "dataset", problem, advice, paths: [path] });
  }
}

/**
 * Runs `body` as the store's only writer. Afterwards it clears the stage and releases the lock, also after an error.
 */
export async function transact<Result>(
  store: Store,
  options: TransactionOptions,
  body: (transaction: Transaction) => Promise<Result>,
): Promise<Result> {
  let lock: Lock | undefined;
  let transaction: Transaction | undefined;
  try {
    await store.prepare();
    lock = await acquireLock(store, options.command);
    transaction = new Transaction(store, lock, options);
    await transaction.begin();
    return await body(transaction);
  } catch (error) {
    options.signal?.throwIfAborted();
    const state = lock && (await describeState(store, transaction, error));
    const reported = asDatasetError(error, store.label);
    throw state ? withAdvice(reported, state) : reported;
  } finally {
    // A failed cleanup must not hide the result. The next command repeats the cleanup.
    if (lock && !(store.remote && transaction?.isStageEmpty)) await cleanUp(store, lock).catch(() => {});
    await lock?.release();
  }
}

async function cleanUp(store: Store, lock: Lock): Promise<void> {
  await lock.expectHeld();
  if ((await lock.readJournal()) === undefined) await clearStage(store, lock);
}

/** Describes the state of the dataset after a failure, if that is known. */
async function describeState(
  store: Store,
  transaction: Transaction | undefined,
  error: unknown,
): Promise<string | undefined> {
  // After the lock was lost, a journal may belong to the next writer.
  if (hasCode(error, "locked")) return undefined;
  const isUnfinished = await hasJournal(store).catch(() => undefined);
  if (isUnfinished)
    return `The new dataset is safely staged, and the next command on ${store.label} will finish the commit.`;
  if (isUnfinished === undefined && transaction?.isCommitting)
    return `The commit may be unfinished. The next command on ${store.label} will finish it or clear it.`;
  return transaction?.current && !transaction.hasCommitted ? `The dataset in ${store.label} is unchanged.` : undefined;
}
