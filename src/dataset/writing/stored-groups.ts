// Sorted row groups on disk, in a dataset's file or in scratch files.

import { damage } from "../../base/errors.js";
import { boundsOf, readFooter } from "../../formats/parquet/footer.js";
import { type GroupLocation, locateAlone, locateInFile, replaceColumns } from "../../formats/parquet/group-location.js";
import { rangedLocalFile } from "../../storage/files.js";
import type { LocalFile } from "../../storage/local-file.js";
import type { LocalCopy, RangedFile, Store } from "../../storage/store.js";
import type { Transaction } from "../commit/transaction.js";
import type { IdRange, SortedGroup } from "./groups.js";
import { idNameIn } from "./revisions.js";

export interface StoredGroup {
  ids: IdRange;
  location: GroupLocation;
  /** The scratch files that contain its column chunks. */
  scratch: LocalFile[];
}

/** @param path where a worker finds the file */
export async function groupsOfFile(file: RangedFile, path = file.label): Promise<StoredGroup[]> {
  const footer = await readFooter(file);
  return footer.row_groups.map((group) => {
    const bounds = boundsOf(group, idNameIn(group.columns.map(({ meta_data }) => meta_data.path_in_schema[0])));
    if (bounds?.min.length !== 8 || bounds.max.length !== 8)
      throw damage("a row group has no statistics for its ids", file.label);
    const ids = { min: bounds.min.readBigInt64LE(), max: bounds.max.readBigInt64LE() };
    return { ids, location: locateInFile(path, footer, group), scratch: [] };
  });
}

/** The groups of one of a store's files, where workers can read them until the copy is released. */
export async function groupsOfCopy(store: Store, path: string): Promise<{ groups: StoredGroup[]; copy: LocalCopy }> {
  const copy = await store.localCopy(path);
  return { copy, groups: await groupsOfFile(await rangedLocalFile(copy.path, store.labelOf(path)), copy.path) };
}

export async function spill(transaction: Transaction, group: SortedGroup): Promise<StoredGroup> {
  const file = transaction.createScratchFile();
  await file.append(group.data);
  return { ids: group.ids, location: locateAlone(file.path, group), scratch: [file] };
}

/** Returns `base` with some of its columns replaced by those of `patch`. */
export function patched(base: StoredGroup, patch: StoredGroup): StoredGroup {
  const scratch = [...base.scratch, ...patch.scratch];
  return { ids: base.ids, location: replaceColumns(base.location, patch.location), scratch };
}

/** Frees the space of a group that has been superseded. */
export async function discard({ scratch }: StoredGroup): Promise<void> {
  for (const file of scratch) await file.discard();
}

/** Passes the groups to `read`, and then discards them. */
export async function consume<Result>(groups: StoredGroup[], read: (at: GroupLocation[]) => Promise<Result>) {
  const result = await read(groups.map(({ location }) => location));
  for (const group of groups) await discard(group);
  return result;
}
