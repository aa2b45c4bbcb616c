// Brings a dataset that was made by older rules for `--derive` and `--country` up to the current ones, without a dump.
import { plural } from "../../base/text.js";
import type { Draft } from "../../dataset/commit/draft.js";
import type { Manifest } from "../../dataset/manifest.js";
import { RULES_VERSION } from "../../tables/changesets/derived/rules.js";
import { storedOptions, tableOptionsOf } from "../../tables/changesets/options.js";
import type { ChangesetPool } from "../../tables/changesets/pool.js";
import { rewriteDraft } from "../../tables/changesets/stored/rewrite.js";
import type { UpdateProgress } from "./api-types.js";

export interface DerivedAgain {
  /** How many rows no longer match `--country`. */
  removed: number;
  /** What was done, as a warning for the user. */
  message: string;
}

export function hasOlderRules({ options }: Manifest): boolean {
  return (storedOptions(options).rulesVersion ?? RULES_VERSION) < RULES_VERSION;
}

/** Writes every file again under its own name, and commits once. */
export async function deriveAgain(
  draft: Draft,
  pool: ChangesetPool,
  onProgress?: (progress: UpdateProgress) => void,
): Promise<DerivedAgain> {
  const old = draft.manifest;
  const options = storedOptions(old.options);
  const total = old.files.length;
  await rewriteDraft(draft, pool, tableOptionsOf(options), ({ bytesRead, totalBytes = Infinity, seconds }) =>
    onProgress?.({ done: Math.round((total * bytesRead) / totalBytes), total, seconds }),
  );

  const removed = old.rows - draft.manifest.rows;
  const rules = `derived the dataset's values again by version ${RULES_VERSION} of the rules, because it had version ${options.rulesVersion}`;
  const removal = options.country ? `, and removed ${plural(removed, "row")} that --country no longer matches` : "";
  return { removed, message: rules + removal };
}
