// Finds the row groups of a dataset that can have rows of a period, and checks the files that contain them.
import { damage } from "../../../base/errors.js";
import { mapAhead } from "../../../base/pool.js";
import { comparePaths } from "../../../dataset/layout.js";
import type { FileEntry, Manifest } from "../../../dataset/manifest.js";
import { mayHaveRows, type Period } from "../../../dataset/period.js";
import { readFooter } from "../../../formats/parquet/footer.js";
import { type GroupLocation, locateInFile } from "../../../formats/parquet/group-location.js";
import { hasFields } from "../../../formats/parquet/same-schema.js";
import { rangedLocalFile } from "../../../storage/files.js";
import type { LocalCopy } from "../../../storage/store.js";

/** A dataset whose files do not change while they are read. */
export interface StoredTable {
  manifest: Manifest;
  files: { entry: FileEntry; label: string; open(): Promise<LocalCopy> }[];
}

export interface StoredGroup {
  entry: FileEntry;
  location: GroupLocation;
  /** Its share of the file's bytes, for the progress. */
  bytes: number;
  /** Call it when the group has been read. */
  release(): Promise<void>;
}

const RESTORE = "Restore it, or convert a fresh dump.";

/** The groups of all files as one sequence. The next file is checked while the groups of one are used. */
export async function* groupsIn(
  { manifest, files }: StoredTable,
  period: Period,
  sha256OfFile: (path: string) => Promise<string>,
): AsyncGenerator<StoredGroup> {
  async function groupsOf({ entry, label, open }: StoredTable["files"][number]): Promise<StoredGroup[]> {
    const copy = await open();
    const file = await rangedLocalFile(copy.path, label);
    const footer = await readFooter(file, entry.footerSha256);
    const wanted = footer.row_groups.filter((group) => mayHaveRows(period, entry.path, group));
    // Without this check, copied damage would get a new and valid checksum.
    if (file.size !== entry.bytes || (wanted.length > 0 && (await sha256OfFile(copy.path)) !== entry.sha256))
      throw damage("it is damaged: its checksum does not match the manifest", label, RESTORE);
    const rows = footer.row_groups.reduce((sum, group) => sum + group.num_rows, 0);
    if (rows !== entry.rows || !hasFields(footer, manifest.columns))
      throw damage("its rows or columns are not those that the manifest lists", label, RESTORE);
    if (wanted.length === 0) await copy.release();
    return wanted.map((group, index) => ({
      entry,
      location: locateInFile(copy.path, footer, group),
      bytes: Math.floor((entry.bytes + index) / wanted.length),
      release: group === wanted.at(-1) ? copy.release : async () => {},
    }));
  }
  const candidates = files.filter(({ entry }) => mayHaveRows(period, entry.path));
  // The files of a partition must be adjacent, even if another program has reordered the manifest.
  candidates.sort((a, b) => comparePaths(a.entry.path, b.entry.path));
  for await (const groups of mapAhead(candidates, 2, groupsOf)) yield* groups;
}
