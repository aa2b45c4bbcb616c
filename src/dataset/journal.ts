// The journal lists what a commit has left to do. Once it exists the new dataset is certain: every step
// can be repeated, so whoever finds it takes them all again. Until then, nothing visible has changed.
import { z } from "zod";
import { OsmChangesetsError } from "../base/errors.js";
import { inLanes } from "../storage/lanes.js";
import { lanesOf, type Store } from "../storage/store.js";
import { type Lock, parseJson } from "./holder.js";
import { isDataFilePath, isWithinFolder, MANIFEST_FILE, REJECTED_FILE, STAGE, SUCCESS_FILE } from "./layout.js";
import { journalPath, peekAtJournal } from "./lock.js";

const stagedName = z.string().regex(/^[\w-]+\.tmp$/);
const ownPath = z.string().refine((path) => isDataFilePath(path) || path === REJECTED_FILE);
const foreignPath = z.string().refine((path) => isWithinFolder(path) && /\.parquet$/i.test(path));

const journalSchema = z.object({
  moves: z.array(z.object({ from: stagedName, to: ownPath })),
  removals: z.array(z.union([ownPath, foreignPath])),
  /** Whether all old files go before any new one comes, since the two may hold one row under different paths. */
  clearsFirst: z.boolean().optional(),
  manifest: stagedName,
  success: stagedName,
});
export type Journal = z.infer<typeof journalSchema>;

export async function hasJournal(store: Store): Promise<boolean> {
  return (await peekAtJournal(store)) !== undefined;
}

export async function readJournal(store: Store): Promise<Journal | undefined> {
  return parseJournal(store, await peekAtJournal(store));
}

/** The point of no return, which `confirm` may still refuse. The staged files must have ended. */
export function writeJournal(lock: Lock, journal: Journal, confirm: () => void): Promise<void> {
  return lock.writeJournal(JSON.stringify(journalSchema.parse(journal)), confirm);
}

/** Finishes the commit that a journal describes, if there is one, and clears the stage. */
export async function settleStage(store: Store, lock: Lock): Promise<void> {
  const journal = parseJournal(store, await lock.readJournal());
  if (journal) {
    await replay(store, lock, journal);
    await lock.removeJournal();
  }
  await clearStage(store, lock);
}

/** What was listed while the lock was still ours cannot be a successor's. */
export function clearStage(store: Store, lock: Lock): Promise<void> {
  return store.clear(STAGE, () => lock.expectHeld());
}

function parseJournal(store: Store, text: string | undefined): Journal | undefined {
  const journal = text === undefined ? undefined : parseJson(journalSchema, text);
  if (journal || text === undefined) return journal;
  throw new OsmChangesetsError({
    code: "dataset",
    file: store.labelOf(journalPath(store)),
    problem: "the journal of an unfinished commit is damaged",
    advice: "Remove it, then convert again with --overwrite.",
  });
}

async function replay(store: Store, lock: Lock, journal: Journal): Promise<void> {
  const { moves, removals, clearsFirst, manifest, success } = journal;
  for (const path of [...moves.map(({ to }) => to), ...removals]) await store.expectContained(path);
  const move = (name: string, to: string): Promise<boolean> => store.move(`${STAGE}/${name}`, to);
  // A move that a successor has made finds nothing to move, but a removal could hit that successor's file.
  async function remove(path: string): Promise<void> {
    await lock.expectRecentlyHeld();
    await store.remove(path, () => lock.expectHeld());
  }

  await store.flush();
  // While old and new files are mixed, the folder does not claim to be complete.
  if (moves.length + removals.length > 0 && (await store.stat(`${STAGE}/${success}`))) await remove(SUCCESS_FILE);
  await store.flush();
  const outgoing = [...removals];
  if (clearsFirst) for (const { from, to } of moves) if (await store.stat(`${STAGE}/${from}`)) outgoing.push(to);
  async function removeOutgoing(): Promise<void> {
    if (outgoing.length > 0) await lock.expectHeld();
    await inLanes(outgoing, lanesOf(store), remove);
  }
  if (clearsFirst) await removeOutgoing();
  await inLanes(moves, lanesOf(store), ({ from, to }) => move(from, to));
  if (!clearsFirst) await removeOutgoing();
  await store.flush();
  await move(manifest, MANIFEST_FILE);
  await store.flush();
  await move(success, SUCCESS_FILE);
  await store.flush();
}
