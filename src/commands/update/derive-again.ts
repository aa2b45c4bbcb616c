// Brings a dataset that was made by older rules for `--derive` and `--country` up to the current ones, without a dump.
import { mapAhead } from "../../base/pool.js";
import { plural } from "../../base/text.js";
import type { Draft } from "../../dataset/commit/draft.js";
import { createManifest, type Manifest } from "../../dataset/manifest.js";
import { DataFile, type WrittenFile } from "../../dataset/writing/data-file.js";
import { groupsOfCopy } from "../../dataset/writing/stored-groups.js";
import type { GroupLocation } from "../../formats/parquet/group-location.js";
import type { LocalCopy } from "../../storage/store.js";
import { RULES_VERSION } from "../../tables/changesets/derived/rules.js";
import { storedOptions } from "../../tables/changesets/options.js";
import type { ChangesetPool } from "../../tables/changesets/pool.js";
import { tableById } from "../../tables/changesets/writing/merge.js";
import type { UpdateProgress } from "./api-types.js";
import { expectChecksumMatch } from "./apply.js";

export interface DerivedAgain {
  /** How many rows no longer match `--country`. */
  removed: number;
  /** What was done, as a warning for the user. */
  message: string;
}

interface GroupJob {
  path: string;
  group: GroupLocation;
  /** Set on a file's last row group. */
  lastOf?: LocalCopy;
}

export function hasOlderRules({ options }: Manifest): boolean {
  return (storedOptions(options).rulesVersion ?? RULES_VERSION) < RULES_VERSION;
}

/** Writes every file again under its own name, and commits once. Only a few row groups are in memory at a time. */
export async function deriveAgain(
  draft: Draft,
  pool: ChangesetPool,
  onProgress?: (progress: UpdateProgress) => void,
): Promise<DerivedAgain> {
  const { transaction, manifest: old } = draft;
  const options = storedOptions(old.options);
  const { describe } = tableById(transaction, pool, options);
  const results = mapAhead(groupJobs(draft, pool), pool.size + 1, async (job) => ({
    ...job,
    derived: await pool.run("deriveGroup", { group: job.group, options }),
  }));

  const startedAt = performance.now();
  const written: WrittenFile[] = [];
  let target: DataFile | undefined;
  let done = 0;
  for await (const { path, derived, lastOf } of results) {
    if (derived) {
      target ??= new DataFile(path, transaction.createFile(), describe);
      await target.append(derived);
    }
    if (!lastOf) continue;
    if (target) written.push(await target.finish());
    target = undefined;
    await lastOf.release();
    onProgress?.({ done: ++done, total: old.files.length, seconds: (performance.now() - startedAt) / 1000 });
  }

  const files = written.map(({ entry }) => entry);
  const manifest = createManifest({ ...old, files, options: { ...old.options, rulesVersion: RULES_VERSION } });
  await draft.change(manifest, new Map(written.map(({ entry, file }) => [entry.path, file])));
  await draft.commit();

  const removed = old.rows - manifest.rows;
  const rules = `derived the dataset's values again by version ${RULES_VERSION} of the rules, because it had version ${options.rulesVersion}`;
  const removal = options.country ? `, and removed ${plural(removed, "row")} that --country no longer matches` : "";
  return { removed, message: rules + removal };
}

/** The row groups of all files as one sequence, so that no worker waits at the end of a file. */
async function* groupJobs(draft: Draft, pool: ChangesetPool): AsyncGenerator<GroupJob> {
  for (const entry of draft.manifest.files) {
    const { groups, copy } = await groupsOfCopy(draft.transaction.store, entry.path);
    await expectChecksumMatch(draft, entry, pool);
    for (const [index, { location }] of groups.entries())
      yield { path: entry.path, group: location, lastOf: index === groups.length - 1 ? copy : undefined };
  }
}
