// Row groups that lie on disk, in a dataset's file or in a scratch file, and are read when needed.
import { readFile } from "node:fs/promises";
import { OsmChangesetsError } from "../base/errors.js";
import { boundsOf, readFooter } from "../parquet/footer.js";
import { pickColumns, type RowGroup, readRowGroup } from "../parquet/row-group.js";
import type { SortedGroup } from "./merge-tasks.js";
import type { IdRange } from "./pieces.js";
import type { StagedFile } from "./staged-file.js";
import type { Transaction } from "./transaction.js";

export interface StoredGroup {
  rows: number;
  ids: IdRange;
  /** All of it, or only some top-level columns. */
  load(names?: readonly string[]): Promise<RowGroup>;
  /** Frees the space of a group that has been superseded. */
  discard?(): Promise<void>;
}

export async function groupsOfFile(path: string): Promise<StoredGroup[]> {
  const footer = await readFooter(path);
  return footer.row_groups.map((group, index) => {
    const bounds = boundsOf(group, "id");
    if (!bounds)
      throw new OsmChangesetsError({
        code: "dataset",
        file: path,
        problem: "a row group has no statistics for its ids",
      });
    return {
      rows: Number(group.num_rows),
      ids: { min: bounds.min.readBigInt64LE(), max: bounds.max.readBigInt64LE() },
      load: (names) => readRowGroup(path, footer, index, names),
    };
  });
}

export async function spill(transaction: Transaction, { rows, ids, data, footer }: SortedGroup): Promise<StoredGroup> {
  const file = transaction.createScratchFile();
  await file.append(data);
  return storedIn(file, { rows, ids, footer });
}

/** Apart from `spill`, so that these closures cannot keep the group's data alive. */
function storedIn(file: StagedFile, { rows, ids, footer }: Omit<SortedGroup, "data">): StoredGroup {
  async function load(names?: readonly string[]): Promise<RowGroup> {
    const group = { rows, footer, data: await readFile(file.path) };
    return names ? pickColumns(group, names) : group;
  }
  return { rows, ids, load, discard: () => file.discard() };
}
