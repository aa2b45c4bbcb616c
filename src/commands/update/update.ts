// Brings a dataset up to the head of the replication feed.
import { z } from "zod";
import { failure, withAdvice } from "../../base/errors.js";
import { parseOptions } from "../../base/options.js";
import { expectUndamaged } from "../../dataset/commit/damage.js";
import { Draft } from "../../dataset/commit/draft.js";
import { type Transaction, transact } from "../../dataset/commit/transaction.js";
import { dataTimeOf, type Manifest } from "../../dataset/manifest.js";
import { noDataset, openDataset } from "../../dataset/open.js";
import { withFeed } from "../../feed/open.js";
import { type FeedHead, readHead } from "../../feed/state.js";
import { readShape, threadsSchema } from "../../pipeline/options.js";
import { ProgressMeter } from "../../pipeline/progress.js";
import { summaryOf } from "../../pipeline/run.js";
import { encryptionShape } from "../../storage/encryption.js";
import { withStore } from "../../storage/open-store.js";
import type { Store } from "../../storage/store.js";
import { storedOptions } from "../../tables/changesets/options.js";
import { createPool } from "../../tables/changesets/pool.js";
import { tableFields } from "../../tables/changesets/table.js";
import type { UpdateProgress, UpdateSummary } from "./api-types.js";
import { CatchUp } from "./catch-up.js";
import { addCounts } from "./counts.js";
import { type DerivedAgain, deriveAgain, hasOlderRules } from "./derive-again.js";

const optionsSchema = z.object({
  ...readShape,
  ...encryptionShape,
  onProgress: z.custom<(progress: UpdateProgress) => void>().optional(),
  /** Is called with the warning about older rules, which is also among the summary's warnings. */
  onDerivedAgain: z.custom<(message: string) => void>().optional(),
  feed: z.string().min(1, "it is empty").optional(),
  fromSequence: z.int("expected a file's number").min(0, "expected a file's number").max(999_999_999).optional(),
  maxFiles: z.int("expected a whole number").min(1, "expected 1 or more").optional(),
  skipMissing: z.boolean().default(false),
  threads: threadsSchema,
  batchFiles: z.int().positive().optional(),
});

export type UpdateOptions = z.input<typeof optionsSchema>;

export async function update(folder: string, given: UpdateOptions): Promise<UpdateSummary> {
  const options = parseOptions(optionsSchema, given);
  const clock = new ProgressMeter([]);
  const pool = createPool(options.threads, options.signal);
  let derived: DerivedAgain | undefined;

  async function follow(transaction: Transaction): Promise<UpdateSummary> {
    const { store, current } = transaction;
    if (!current) throw await noDataset(store);
    const draft = continueChangesets(transaction);
    expectUndamaged(store, await transaction.health());
    return withFeed(options, current, async (feed) => {
      const head = await readHead(feed, feed.location === current.replication?.feed);
      if (hasOlderRules(draft.manifest)) derived = await deriveAgain(draft, pool, options.onProgress);
      if (derived) options.onDerivedAgain?.(derived.message);
      const holeRule = options.skipMissing ? async () => "record" as const : undefined;
      const holeAdvice = "Try again later, or pass --skip-missing to record a gap and continue.";
      const catchUp = new CatchUp(draft, { feed, head, pool }, { ...options, commits: true, holeRule, holeAdvice });
      const stop = await catchUp.run();
      // A commit checks only its new files, and catching up may take long.
      expectUndamaged(store, await transaction.health());
      if (stop) throw stop;
      const { counts, warnings } = catchUp;
      addCounts(counts, { removed: derived?.removed });
      return {
        ...summaryOf(draft.manifest, clock),
        unchanged: counts.applied === 0 && !derived,
        ...counts,
        ...positionOf(draft.manifest, head),
        warnings: derived ? [derived.message, ...warnings] : warnings,
      };
    });
  }
  try {
    return await withStore(folder, options, async (store) => {
      expectChangesets(store, await openDataset(store, options.signal));
      return transact(store, { command: "update", foreign: "keep", signal: options.signal }, follow);
    });
  } catch (error) {
    // The next run will have nothing to derive, and so would not mention it.
    throw derived ? withAdvice(error, `Before that, this run ${derived.message}.`) : error;
  } finally {
    await pool.close();
  }
}

/** A draft of the current dataset, if it is one that this release can add changesets to. */
export function continueChangesets(transaction: Transaction): Draft {
  const { store, current } = transaction;
  if (current) expectChangesets(store, current);
  return Draft.continuing(transaction, current ? tableFields(storedOptions(current.options)) : []);
}

function expectChangesets({ label }: Store, { table }: Manifest): void {
  if (table === "edits")
    throw failure("dataset", `${label} contains edits`, "Run `osm-changesets edits` on it instead.");
  if (table !== "changesets") throw failure("dataset", `${label} contains ${table}, and only changesets have a feed`);
}

export function positionOf(
  manifest: Manifest,
  head: FeedHead,
): Pick<UpdateSummary, "sequence" | "head" | "timestamp" | "gaps"> {
  const { sequence = null, gaps = [] } = manifest.replication ?? {};
  return { sequence, head: head.sequence, timestamp: dataTimeOf(manifest), gaps };
}
