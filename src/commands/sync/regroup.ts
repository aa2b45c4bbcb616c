// Splits each partition's single file into files by id, without a dump. Only the row groups that span two of the new
// files are encoded again.
import { mapAhead } from "../../base/pool.js";
import type { Draft } from "../../dataset/commit/draft.js";
import { dataFilePath, partitionOf, partOfId } from "../../dataset/layout.js";
import { createManifest, type FileEntry } from "../../dataset/manifest.js";
import type { WrittenFile } from "../../dataset/writing/data-file.js";
import { expectWithinFileLimits, type FileGroup } from "../../dataset/writing/groups.js";
import { OrderedWriter } from "../../dataset/writing/ordered-writer.js";
import { groupsOfCopy, type StoredGroup } from "../../dataset/writing/stored-groups.js";
import { GroupReader } from "../../formats/parquet/group-location.js";
import { formatVersionFor, storedOptions } from "../../tables/changesets/options.js";
import type { ChangesetPool } from "../../tables/changesets/pool.js";
import { tableById } from "../../tables/changesets/writing/merge.js";
import { expectChecksumMatch } from "../update/apply.js";

export async function regroup(draft: Draft, pool: ChangesetPool, idsPerFile: number): Promise<void> {
  const { transaction, manifest } = draft;
  const options = { ...storedOptions(manifest.options), idsPerFile };

  async function split(entry: FileEntry): Promise<WrittenFile[]> {
    const { groups, copy } = await groupsOfCopy(transaction.store, entry.path);
    await expectChecksumMatch(draft, entry, pool);
    async function place({ ids, location }: StoredGroup): Promise<FileGroup[]> {
      const [first, last] = [ids.min, ids.max].map((id) => partOfId(id, BigInt(idsPerFile)));
      if (first !== last) return (await pool.run("encodeAgain", { groups: [location], options })).groups;
      const path = dataFilePath(partitionOf(entry.path), first, "parquet");
      return [{ ...location, data: new GroupReader().read(location.chunks), ids, path, decodedBytes: 0 }];
    }
    const writer = new OrderedWriter(tableById(transaction, pool, options));
    for await (const placed of mapAhead(groups, pool.size * 4, place)) await writer.append(placed, false);
    await copy.release();
    return writer.finish();
  }

  const staged = new Map<string, WrittenFile["file"]>();
  const files: FileEntry[] = [];
  for (const old of manifest.files) {
    for (const { entry, file } of await split(old)) {
      staged.set(entry.path, file);
      files.push(entry);
    }
    expectWithinFileLimits(staged.keys(), idsPerFile);
  }
  const changed = { files, options: { ...manifest.options, idsPerFile }, formatVersion: formatVersionFor(options) };
  await draft.change(createManifest({ ...manifest, ...changed }), staged);
}
