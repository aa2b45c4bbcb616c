// The journal lists what a commit has left to do. Once it exists the new dataset is certain: every step
// can be repeated, so whoever finds it takes them all again. Until then, nothing visible has changed.
import { z } from "zod";
import { OsmChangesetsError } from "../base/errors.js";
import type { Store } from "../storage/store.js";
import { isDataFilePath, isWithinFolder, MANIFEST_FILE, REJECTED_FILE, STAGE, SUCCESS_FILE } from "./layout.js";
import { StagedFile } from "./staged-file.js";

const JOURNAL = `${STAGE}/journal.json`;

const stagedName = z.string().regex(/^[\w-]+\.tmp$/);
const ownPath = z.string().refine((path) => isDataFilePath(path) || path === REJECTED_FILE);
const foreignPath = z.string().refine((path) => isWithinFolder(path) && /\.parquet$/i.test(path));

const journalSchema = z.object({
  moves: z.array(z.object({ from: stagedName, to: ownPath })),
  removals: z.array(z.union([ownPath, foreignPath])),
  manifest: stagedName,
  success: stagedName,
});
export type Journal = z.infer<typeof journalSchema>;

export async function hasJournal(store: Store): Promise<boolean> {
  return (await store.stat(JOURNAL)) !== undefined;
}

export async function readJournal(store: Store): Promise<Journal | undefined> {
  const bytes = await store.readWhole(JOURNAL);
  return bytes && parseJournal(bytes.toString(), store.labelOf(JOURNAL));
}

/** The point of no return, which `confirm` may still refuse. The staged files must have ended. */
export async function writeJournal(store: Store, journal: Journal, confirm: () => Promise<void>): Promise<void> {
  const draft = new StagedFile(store, STAGE);
  await draft.append(Buffer.from(JSON.stringify(journalSchema.parse(journal))));
  await draft.end();
  await store.flush();
  await confirm();
  if (await store.move(draft.path, JOURNAL)) return;
  const problem = `the staged files in ${store.label} were cleared by another process`;
  throw new OsmChangesetsError({ code: "locked", problem, advice: "Run the command again." });
}

/** Finishes the commit that a journal describes, if there is one, and clears the stage. Needs the lock. */
export async function settleStage(store: Store): Promise<void> {
  await store.expectContained(JOURNAL);
  const journal = await readJournal(store);
  if (journal) {
    await replay(store, journal);
    await store.remove(JOURNAL);
  }
  await store.clear(STAGE);
}

function parseJournal(text: string, file: string): Journal {
  try {
    return journalSchema.parse(JSON.parse(text));
  } catch {
    const advice = "Remove it, then convert again with --overwrite.";
    throw new OsmChangesetsError({
      code: "dataset",
      file,
      problem: "the journal of an unfinished commit is damaged",
      advice,
    });
  }
}

async function replay(store: Store, { moves, removals, manifest, success }: Journal): Promise<void> {
  for (const path of [...moves.map(({ to }) => to), ...removals]) await store.expectContained(path);
  const move = (name: string, to: string): Promise<boolean> => store.move(`${STAGE}/${name}`, to);

  await store.flush();
  // While old and new files are mixed, the folder does not claim to be complete.
  if (await store.stat(`${STAGE}/${success}`)) await store.remove(SUCCESS_FILE);
  await store.flush();
  for (const { from, to } of moves) await move(from, to);
  for (const path of removals) await store.remove(path);
  await store.flush();
  await move(manifest, MANIFEST_FILE);
  await store.flush();
  await move(success, SUCCESS_FILE);
  await store.flush();
}
