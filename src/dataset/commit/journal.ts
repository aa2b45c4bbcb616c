// The journal lists the steps of a commit. Until it exists, nothing visible has changed. Once it exists, whoever holds
// the lock finishes the commit by replaying it.
import { z } from "zod";
import { fileFailure } from "../../base/errors.js";
import type { Store } from "../../storage/store.js";
import { isDataFilePath, isWithinFolder, REJECTED_FILE } from "../layout.js";
import type { Lock } from "../lock/holder.js";
import { journalPath, peekAtJournal } from "../lock/lock.js";
import { parseJson } from "../parse-json.js";

const stagedName = z.string().regex(/^[\w-]+\.tmp$/);
const ownPath = z.string().refine((path) => isDataFilePath(path) || path === REJECTED_FILE);
const foreignPath = z.string().refine((path) => isWithinFolder(path) && /\.parquet$/i.test(path));

/** Earlier releases wrote no sizes or checksums. */
const journalSchema = z.object({
  moves: z.array(
    z.object({ from: stagedName, to: ownPath, bytes: z.number().optional(), sha256: z.string().optional() }),
  ),
  removals: z.array(z.union([ownPath, foreignPath])),
  /**
   * Whether all old files are moved away before any new one is moved in. Otherwise a row could be visible under two
   * paths.
   */
  clearsFirst: z.boolean().optional(),
  manifest: stagedName,
  manifestSha256: z.string().optional(),
  success: stagedName,
});
export type Journal = z.infer<typeof journalSchema>;
export type Move = Journal["moves"][number];

export async function hasJournal(store: Store): Promise<boolean> {
  return (await peekAtJournal(store)) !== undefined;
}

export async function readJournal(store: Store): Promise<Journal | undefined> {
  return parseJournal(store, await peekAtJournal(store));
}

/** After this, the commit is certain. `confirm` can still prevent it by throwing. All staged files must have ended. */
export function writeJournal(lock: Lock, journal: Journal, confirm: () => void): Promise<void> {
  return lock.writeJournal(JSON.stringify(journalSchema.parse(journal)), confirm);
}

export function parseJournal(store: Store, text: string | undefined): Journal | undefined {
  const journal = text === undefined ? undefined : parseJson(journalSchema, text);
  if (journal || text === undefined) return journal;
  const problem = "the journal of an unfinished commit is damaged";
  const advice = "Remove it, then convert again with --overwrite.";
  throw fileFailure("dataset", store.labelOf(journalPath(store)), problem, advice);
}
