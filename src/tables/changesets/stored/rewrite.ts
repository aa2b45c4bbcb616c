// Writes a dataset's rows again with other options. This is the one way in which stored rows get other columns, files
// or filters: for `convert` from a dataset, for `sync`, and for newer rules.
import { isDeepStrictEqual } from "node:util";
import { mapAhead } from "../../../base/pool.js";
import type { Draft } from "../../../dataset/commit/draft.js";
import { partitionOf } from "../../../dataset/layout.js";
import { type Manifest, totalBytes } from "../../../dataset/manifest.js";
import type { WrittenFile } from "../../../dataset/writing/data-file.js";
import { expectWithinFileLimits } from "../../../dataset/writing/groups.js";
import type { Progress } from "../../../pipeline/api-types.js";
import { ProgressMeter } from "../../../pipeline/progress.js";
import { asJson, type Output } from "../../../pipeline/run.js";
import { storedOptions, type TableOptions } from "../options.js";
import type { ChangesetPool } from "../pool.js";
import { type ComputedColumns, partitionFields, tableFields } from "../table.js";
import { describeTable } from "../writing/stage.js";
import { ChangesetWriter } from "../writing/writer.js";
import { groupsIn, type StoredTable } from "./groups.js";

/** Gives the draft other options, and commits it. `whatIsLacking` must have found nothing for them. */
export async function rewriteDraft(
  draft: Draft,
  pool: ChangesetPool,
  options: TableOptions,
  onProgress?: (progress: Progress) => void,
): Promise<void> {
  const { transaction, manifest } = draft;
  const { store } = transaction;
  const files = manifest.files.map((entry) => ({
    entry,
    label: store.labelOf(entry.path),
    open: () => store.localCopy(draft.locate(entry.path)),
  }));
  const meter = new ProgressMeter([], onProgress);
  const written = await rewriteRows({ manifest, files }, { transaction, meter }, pool, options);
  const replaced = manifest.files.map(({ path }) => path);
  await draft.change({ ...describeTable(options), options: asJson(options) }, { replaced, written });
  await draft.commit();
}

/** Only a few row groups are in memory at a time. */
export async function rewriteRows(
  source: StoredTable,
  { transaction, meter }: Pick<Output, "transaction" | "meter">,
  pool: ChangesetPool,
  options: TableOptions,
): Promise<WrittenFile[]> {
  meter.expect(totalBytes({ files: source.files.map(({ entry }) => entry) }), totalBytes(source.manifest));
  const added = columnsToAdd(source.manifest, options);
  const stored = groupsIn(source, options, (path) => pool.run("sha256OfFile", path));
  const results = mapAhead(stored, 2 * pool.size + 1, async (group) => ({
    ...group,
    groups: await pool.run("convertGroup", { group: group.location, options, added }),
  }));

  // Ids increase within a partition, but partitions overlap. So each gets its own writer, and only partitions that
  // the options join have to be merged.
  const depth = partitionFields(options).length;
  const mayJoinFiles =
    depth < source.manifest.partitionColumns.length || options.idsPerFile !== source.manifest.options.idsPerFile;
  const written: WrittenFile[] = [];
  let current: { partition: string; writer: ChangesetWriter } | undefined;
  async function finishPartition(): Promise<void> {
    written.push(...((await current?.writer.finish()) ?? []));
    expectWithinFileLimits(
      written.map(({ entry }) => entry.path),
      options.idsPerFile,
    );
  }
  for await (const { entry, location, groups, bytes, release } of results) {
    await release();
    const partition = partitionOf(entry.path).split("/", depth).join("/");
    if (partition !== current?.partition) {
      await finishPartition();
      current = { partition, writer: new ChangesetWriter(transaction, pool, options) };
    }
    const rows = groups.reduce((sum, group) => sum + group.rows, 0);
    await current.writer.append({ groups, filtered: location.rows - rows }, mayJoinFiles || rows < location.rows);
    meter.bytesRead += bytes;
    meter.addRows(rows);
  }
  await finishPartition();
  return written;
}

/** The columns that the dataset lacks. Undefined if those that it has cannot be copied as bytes. */
function columnsToAdd(manifest: Manifest, wanted: TableOptions): ComputedColumns | undefined {
  const stored = storedOptions(manifest.options);
  const isSameCodec = stored.compression === wanted.compression && stored.compressionLevel === wanted.compressionLevel;
  const losesCommenters = wanted.discussions && stored.keepUser !== wanted.keepUser;
  if (!isSameCodec || losesCommenters || !isDeepStrictEqual(manifest.columns, tableFields(stored))) return undefined;
  const derived = stored.rulesVersion === wanted.rulesVersion ? stored.derive : [];
  return {
    tagColumns: wanted.tagColumns.filter((name) => !stored.tagColumns.includes(name)),
    geometry: wanted.geometry && !stored.geometry,
    derive: wanted.derive?.filter((name) => !derived?.includes(name)),
  };
}
