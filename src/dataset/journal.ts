// The journal lists what a commit has left to do. Once it exists the new dataset is certain: every step
// can be repeated, so whoever finds it takes them all again. Until then, nothing visible has changed.
import { mkdir, readFile, rename, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { z } from "zod";
import { ignoreMissing, OsmChangesetsError } from "../base/errors.js";
import { removeIfEmpty, syncFolder } from "../storage/files.js";
import {
  expectNoLinks,
  isDataFilePath,
  isWithinFolder,
  MANIFEST_FILE,
  partitionOf,
  REJECTED_FILE,
  SUCCESS_FILE,
  WORK_FOLDER,
  workPath,
} from "./layout.js";
import { StagedFile } from "./staged-file.js";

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

export function stagePath(folder: string, name = ""): string {
  return workPath(folder, "stage", name);
}

function journalPath(folder: string): string {
  return stagePath(folder, "journal.json");
}

export async function hasJournal(folder: string): Promise<boolean> {
  return (await stat(journalPath(folder)).catch(ignoreMissing)) !== undefined;
}

/** The point of no return. The staged files must be on disk already. */
export async function writeJournal(folder: string, journal: Journal): Promise<void> {
  const draft = new StagedFile(stagePath(folder, "journal.tmp"));
  await draft.append(Buffer.from(JSON.stringify(journalSchema.parse(journal))));
  await draft.sync();
  for (const path of [stagePath(folder), workPath(folder), folder]) await syncFolder(path);
  await rename(draft.path, journalPath(folder));
}

/** Finishes the commit that a journal describes, if there is one, and clears the stage. Needs the lock. */
export async function settleStage(folder: string): Promise<void> {
  await expectNoLinks(folder, `${WORK_FOLDER}/stage/journal.json`);
  const text = await readFile(journalPath(folder), "utf8").catch(ignoreMissing);
  if (text !== undefined) {
    await syncFolder(stagePath(folder));
    await replay(folder, parseJournal(text, journalPath(folder)));
    await rm(journalPath(folder));
  }
  await rm(stagePath(folder), { recursive: true, force: true });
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

async function replay(folder: string, { moves, removals, manifest, success }: Journal): Promise<void> {
  const paths = [...moves.map(({ to }) => to), ...removals];
  for (const path of paths) await expectNoLinks(folder, path);
  const isStaged = async (name: string): Promise<boolean> =>
    Boolean(await stat(stagePath(folder, name)).catch(ignoreMissing));
  async function move(from: string, to: string): Promise<void> {
    if (!(await isStaged(from))) return;
    await mkdir(dirname(join(folder, to)), { recursive: true });
    await rename(stagePath(folder, from), join(folder, to));
  }

  // While old and new files are mixed, the folder does not claim to be complete.
  if (await isStaged(success)) await rm(join(folder, SUCCESS_FILE), { force: true });
  await syncFolder(folder);
  for (const { from, to } of moves) await move(from, to);
  for (const path of removals) {
    await rm(join(folder, path), { force: true });
    for (const parent of parentsOf(path)) if (parent.includes("=")) await removeIfEmpty(join(folder, parent));
  }
  for (const parent of new Set(paths.flatMap(parentsOf))) await syncFolder(join(folder, parent)).catch(ignoreMissing);
  await move(manifest, MANIFEST_FILE);
  await syncFolder(folder);
  await move(success, SUCCESS_FILE);
  await syncFolder(folder);
}

/** Innermost first. */
function parentsOf(path: string): string[] {
  const parent = partitionOf(path);
  return parent === "" ? [] : [parent, ...parentsOf(parent)];
}
