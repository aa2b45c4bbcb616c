// Performs the commit that a journal describes. Every step is idempotent, so after a crash all steps are run again.
//
// Three rules keep the old dataset safe when a staged file has been lost:
// - Nothing changes until every new file is known to be in the stage or at its destination.
// - A move whose source is gone counts as done only if the destination has the right checksum.
// - No old file is deleted until all new files are in place. Old files that must leave earlier wait in the stage.
import { createHash } from "node:crypto";
import { z } from "zod";
import { inLanes } from "../../storage/lanes.js";
import { lanesOf, type Store } from "../../storage/store.js";
import { MANIFEST_FILE, REJECTED_FILE, STAGE, SUCCESS_FILE } from "../layout.js";
import type { Lock } from "../lock/holder.js";
import { parseManifest, readManifest } from "../manifest.js";
import { parseJson } from "../parse-json.js";
import { checkHealth, checksumOf, compareSizes, describeDamage } from "./damage.js";
import { type Journal, type Move, parseJournal } from "./journal.js";
import { pathsOf } from "./ownership.js";
import { RefusedCommit } from "./proof.js";

/** Finishes the commit that a journal describes, if there is one, and clears the stage. */
export async function settleStage(store: Store, lock: Lock): Promise<void> {
  const journal = parseJournal(store, await lock.readJournal());
  const refusal = journal && (await new Replay(store, lock, await withChecksums(store, journal)).run());
  if (journal) await lock.removeJournal();
  await clearStage(store, lock);
  if (refusal) throw refusal;
}

/** The lock is checked after the stage is listed, so none of the listed files can belong to the next writer. */
export function clearStage(store: Store, lock: Lock): Promise<void> {
  return store.clear(STAGE, () => lock.expectHeld());
}

class Replay {
  constructor(
    private readonly store: Store,
    private readonly lock: Lock,
    private readonly journal: Journal,
  ) {}

  /** If a new file is lost, this undoes as much as possible and returns the error to report. */
  async run(): Promise<RefusedCommit | undefined> {
    const { store, journal } = this;
    for (const path of [...journal.moves.map(({ to }) => to), ...journal.removals]) await store.expectContained(path);
    await store.flush();
    const lost = (await this.placeFiles()) ?? ((await this.isManifestAt(MANIFEST_FILE)) ? undefined : MANIFEST_FILE);
    const refusal = lost === undefined ? undefined : await this.undo(lost);
    if (!refusal) await this.markComplete();
    await store.flush();
    return refusal;
  }

  /** Returns the path of a new file that is lost, if there is one. */
  private async placeFiles(): Promise<string | undefined> {
    const { store } = this;
    const { moves, removals, clearsFirst, manifest } = this.journal;
    // The manifest is moved last. If it has left the stage, no step remains.
    if (!(await this.isManifestAt(inStage(manifest)))) return this.firstLost(moves);
    const sources = moves.map(({ from, bytes }) => ({ path: inStage(from), bytes }));
    const gone = new Set((await compareSizes(store, STAGE, sources)).map(({ path }) => path));
    const pending = moves.filter(({ from }) => !gone.has(inStage(from)));
    const lostEarlier = await this.firstLost(moves.filter(({ from }) => gone.has(inStage(from))));
    if (lostEarlier) return lostEarlier;

    // `_SUCCESS` must be absent while old and new files are mixed.
    if (moves.length + removals.length > 0) await this.remove(SUCCESS_FILE);
    await store.flush();
    if (clearsFirst)
      await this.forEach([...removals, ...pending.map(({ to }) => to)], (path) => this.moveToStage(path));
    const lost = await this.moveIn(pending);
    if (lost) return lost;
    await this.forEach(removals, (path) => this.remove(path));
    await store.flush();
    await store.move(inStage(manifest), MANIFEST_FILE);
    await store.flush();
    return undefined;
  }

  /** This needs no check of the lock: if another writer has taken it, the staged files are gone. */
  private async moveIn(moves: Move[]): Promise<string | undefined> {
    const { store } = this;
    const notFound: Move[] = [];
    await inLanes(moves, lanesOf(store), async (move) => {
      if (!(await store.move(inStage(move.from), move.to))) notFound.push(move);
    });
    const destinations = moves.map(({ to, bytes }) => ({ path: to, bytes }));
    return (await this.firstLost(notFound)) ?? (await compareSizes(store, "", destinations)).at(0)?.path;
  }

  private async moveToStage(path: string): Promise<void> {
    // If an earlier replay has moved the file to the stage, the file at `path` is only a copy.
    if (await this.store.stat(asidePath(path))) return this.remove(path);
    await this.store.move(path, asidePath(path), (isRetry) => this.confirmRemoval(isRetry));
  }

  /** Files that were overwritten cannot be restored. The old dataset is then damaged, and has no `_SUCCESS`. */
  private async undo(lost: string): Promise<RefusedCommit> {
    const { store, lock } = this;
    const { moves, removals, clearsFirst } = this.journal;
    // If another writer has taken the lock and committed, nothing is lost and nothing may be undone.
    await lock.expectHeld();
    if (clearsFirst && !(await this.isManifestAt(MANIFEST_FILE)))
      await this.forEach([...removals, ...moves.map(({ to }) => to)], (path) => store.move(asidePath(path), path));
    const old = await readManifest(store);
    const damaged = old ? (await checkHealth(store, old)).damaged : [];
    const isOldWhole = old !== undefined && damaged.length === 0;
    const oldPaths = new Set(pathsOf(old));
    // If only the manifest is lost, the new files may be the only complete data. They stay until the next commit.
    const keepsData = damaged.length > 0 && lost === MANIFEST_FILE;
    const strays = moves.filter(({ to }) => !oldPaths.has(to) && (!keepsData || to === REJECTED_FILE));
    await this.forEach(strays, async (move) => (await this.hasArrived(move)) && this.remove(move.to));
    if (isOldWhole) await this.markComplete();

    const cause = `the new ${lost} was lost before it was in place`;
    if (isOldWhole) return new RefusedCommit(store, cause, "The dataset is unchanged. Run the command again.");
    if (!old) return new RefusedCommit(store, cause);
    const advice = `The dataset is damaged: ${describeDamage(damaged)}. Convert it again, or let \`sync\` rebuild it.`;
    return new RefusedCommit(store, cause, advice);
  }

  private async markComplete(): Promise<void> {
    const { store, journal, lock } = this;
    if ((await store.move(inStage(journal.success), SUCCESS_FILE)) || (await store.stat(SUCCESS_FILE))) return;
    await lock.expectHeld();
    await store.write(SUCCESS_FILE).end();
  }

  private async firstLost(moves: Move[]): Promise<string | undefined> {
    for (const move of moves) if (!(await this.hasArrived(move))) return move.to;
    return undefined;
  }

  private async hasArrived({ to, sha256 }: Move): Promise<boolean> {
    if (!(await this.store.stat(to))?.isFile) return false;
    return sha256 === undefined ? to === REJECTED_FILE : (await checksumOf(this.store, to)) === sha256;
  }

  private async isManifestAt(path: string): Promise<boolean> {
    const bytes = await this.store.readWhole(path);
    return bytes !== undefined && sha256Of(bytes) === this.journal.manifestSha256;
  }

  /** Checks the lock first, because these steps would damage the next writer's files if the lock had been lost. */
  private async forEach<Item>(items: Item[], step: (item: Item) => Promise<unknown>): Promise<void> {
    if (items.length > 0) await this.lock.expectHeld();
    await inLanes(items, lanesOf(this.store), step);
  }

  private remove(path: string): Promise<void> {
    return this.store.remove(path, (isRetry) => this.confirmRemoval(isRetry));
  }

  /** A retry may come long after the first attempt. */
  private confirmRemoval(isRetry: boolean): Promise<void> {
    return isRetry ? this.lock.expectHeld() : this.lock.expectRecentlyHeld();
  }
}

/** For a journal of an earlier release, the checksums come from its manifest, which is staged or already in place. */
async function withChecksums(store: Store, journal: Journal): Promise<Journal> {
  if (journal.manifestSha256 !== undefined) return journal;
  const staged = await store.readWhole(inStage(journal.manifest));
  const isStaged = staged && parseJson(z.object({}), staged.toString());
  const bytes = isStaged ? staged : await store.readWhole(MANIFEST_FILE);
  if (!bytes) return journal;
  const { files } = parseManifest(bytes.toString(), store.labelOf(MANIFEST_FILE));
  const entries = new Map(files.map(({ path, bytes, sha256 }) => [path, { bytes, sha256 }]));
  const moves = journal.moves.map((move) => ({ ...move, ...entries.get(move.to) }));
  return { ...journal, moves, manifestSha256: sha256Of(bytes) };
}

function inStage(name: string): string {
  return `${STAGE}/${name}`;
}

function asidePath(path: string): string {
  return inStage(`old-${sha256Of(path)}.tmp`);
}

function sha256Of(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("hex");
}
